"""A load whose every state can be recognised.

history.py load DIR PID   changes DIR, one atomic call a step, and prints the digest of each state;
                          kills PID after the first step at which the file "disaster" exists
history.py digest DIR     prints the digest of DIR's state
"""
import hashlib
import os
import random
import stat
import sys

PAGE = 4096
BALLAST = "./ballast"
contents = {}


def content(path, status):
    if stat.S_ISLNK(status.st_mode):
        return os.readlink(path)
    if stat.S_ISDIR(status.st_mode):
        return sorted(os.listdir(path))
    version = (status.st_ino, status.st_ctime_ns)
    if version not in contents:
        with open(path, "rb") as file:
            attributes = [(name, os.getxattr(path, name)) for name in sorted(os.listxattr(path))]
            contents[version] = (hashlib.sha256(file.read()).hexdigest(), attributes)
    return contents[version]


def survey(path):
    s = os.lstat(path)
    inside = content(path, s)
    yield (path, s.st_ino, s.st_mode, s.st_uid, s.st_gid, s.st_nlink, s.st_size,
           s.st_atime_ns, s.st_mtime_ns, s.st_ctime_ns, inside)
    if stat.S_ISDIR(s.st_mode):
        for name in inside:
            yield from survey(os.path.join(path, name))


def digest(entries):
    return hashlib.sha256(repr(entries).encode()).hexdigest()


def write(path, chance):
    """Whole pages, so one request."""
    file = os.open(path, os.O_WRONLY)
    os.pwrite(file, chance.randbytes(PAGE * chance.randint(1, 64)), PAGE * chance.randrange(160))
    os.close(file)


def add_ballast(chance):
    """More than one commit holds, so that transfers can be caught half-way at any pace."""
    with open(os.open(".", os.O_TMPFILE | os.O_WRONLY), "wb") as file:
        file.write(chance.randbytes(5 << 20))
        file.flush()
        descriptors = os.open("/proc/self/fd", os.O_RDONLY)
        os.link(str(file.fileno()), BALLAST + ".new", src_dir_fd=descriptors)
        os.close(descriptors)


def step(number, entries, chance):
    if number % 32 == 20:
        return add_ballast(chance)
    if number % 32 == 21:
        return os.rename(BALLAST + ".new", BALLAST)
    files = [entry[0] for entry in entries if stat.S_ISREG(entry[2]) and entry[0] != BALLAST]
    folders = [entry[0] for entry in entries if stat.S_ISDIR(entry[2])]
    fresh = os.path.join(chance.choice(folders), f"n{number}")
    if len(folders) < 4:
        return os.mkdir(fresh)
    if number == 4:
        return os.symlink("elsewhere", fresh)
    if len(files) < 12:
        return os.mknod(fresh)
    file = chance.choice(files)
    changes = [
        lambda: os.rename(file, fresh),
        lambda: os.link(file, fresh) if len(files) < 20 else os.unlink(file),
        lambda: os.unlink(file),
        lambda: os.chmod(file, 0o600 | chance.randrange(0o100)),
        lambda: os.utime(file, ns=(number, number * 1_000_000_007)),
        lambda: os.setxattr(file, "user.step", b"%d" % number),
        lambda: os.truncate(file, PAGE * chance.randrange(64)),
    ] + [lambda: write(file, chance)] * 7
    return chance.choice(changes)()


def load(disaster, server):
    chance = random.Random(1)
    for number in range(1_000_000):
        entries = list(survey("."))
        print(digest(entries), flush=True)
        if os.path.exists(disaster):
            return os.kill(server, 9)
        step(number, entries, chance)


signal_file = os.path.abspath("disaster")
os.chdir(sys.argv[2])
if sys.argv[1] == "load":
    load(signal_file, int(sys.argv[3]))
else:
    print(digest(list(survey("."))))
