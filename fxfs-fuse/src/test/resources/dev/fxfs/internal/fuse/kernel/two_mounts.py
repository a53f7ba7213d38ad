"""Usage: two_mounts.py CASE MOUNT MOUNT. Runs one case in a new directory that both mounts show."""

import errno
import fcntl
import mmap
import os
import re
import shutil
import signal
import struct
import subprocess
import sys
import time
import traceback
from os import O_APPEND, O_CREAT, O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY
from pathlib import Path

NOBODY = 65534
RWF_NOAPPEND = 0x20
FLOCK = "hhqqi4x"


def equal(actual, expected):
    assert actual == expected, f"{actual!r} is not {expected!r}"


def fails(number, call, *arguments):
    try:
        call(*arguments)
    except OSError as failure:
        equal(errno.errorcode[failure.errno], errno.errorcode[number])
    else:
        raise AssertionError(f"{call} succeeded")


def spawn(work, *arguments, uid=0):
    pid = os.fork()
    if pid == 0:
        try:
            signal.alarm(60)
            os.setgid(uid)
            os.setuid(uid)
            work(*arguments)
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
    return pid


def join(*pids):
    equal([os.waitpid(pid, 0)[1] for pid in pids], [0] * len(pids))


def cost(call, *arguments):
    """The transactions that a call takes on the first mount."""
    before = int(input("transactions?\n"))
    call(*arguments)
    return int(input("transactions?\n")) - before


def refused_data_leaves_the_cache(a, b):
    def chattr(bits):
        fcntl.ioctl(other, 0x40086602, struct.pack("l", bits))

    def await_old():
        """The kernel holds a request's last page until the reply, so that is dropped later."""
        while os.pread(writer, 8192, 0) != old:
            time.sleep(0.01)

    signal.alarm(60)
    old, immutable = b"o" * 8192, 0x10
    (b / "f").write_bytes(old)
    writer, other = os.open(a / "f", O_RDWR), os.open(b / "f", O_RDONLY)
    pages = mmap.mmap(writer, 0)
    equal(pages[:], old)
    chattr(immutable)
    for size in 8192, 5000, 10:
        fails(errno.EPERM, os.pwrite, writer, b"n" * size, 0)
        await_old()
    pages[:3] = b"new"
    fails(errno.EPERM, pages.flush)
    await_old()
    chattr(0)


def open_descriptors_see_changes(a, b):
    reader, writer = os.open(a / "f", O_RDONLY | O_CREAT), os.open(b / "f", O_WRONLY)
    for text in b"new", b"NEW", b"longer":
        os.pwrite(writer, text, 0)
        equal(os.pread(reader, 99, 0), text)
        equal(os.fstat(reader).st_size, len(text))
    os.ftruncate(writer, 2)
    equal(os.lseek(reader, 0, os.SEEK_END), 2)
    os.close(os.open(b / "f", O_WRONLY | O_TRUNC))
    equal(os.pread(reader, 99, 0), b"")


def fstat_while_unlinked(fd):
    """The mount that removed it keeps an inode until its own kernel has forgotten it."""
    while True:
        equal(os.fstat(fd).st_nlink, 0)


def names_and_listings_are_fresh(a, b):
    listing = os.open(a, O_RDONLY)
    for target in "one", "two":
        equal((os.listdir(listing), os.path.lexists(a / "s")), ([], False))
        os.symlink(target, b / "s")
        equal((os.listdir(listing), os.readlink(a / "s")), (["s"], target))
        os.unlink(b / "s")
    os.mkdir(a / "d")
    inside = os.open(a / "d", O_RDONLY)
    os.rename(b / "d", b / "e")
    os.mkdir("x", dir_fd=inside)
    equal(os.listdir(b / "e"), ["x"])
    shutil.rmtree(b / "e")
    fails(errno.ESTALE, fstat_while_unlinked, inside)
    fails(errno.ENOENT, os.stat, a / "e")


def permissions_and_acls_are_fresh(a, b):
    name = "system.posix_acl_access"

    def acl(granted):
        entries = (1, 6, 0), (2, granted, NOBODY), (4, 0, 0), (0x10, 6, 0), (0x20, 0, 0)
        return struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *e) for e in entries)

    (a / "f").touch(0o600)
    held = os.open(a / "f", O_RDONLY)
    for granted in 4, 0, 4, 2:
        os.setxattr(b / "f", name, acl(granted))
        equal(os.getxattr(held, name)[14], granted)
        join(spawn(lambda: equal(os.access(a / "f", os.R_OK), granted == 4), uid=NOBODY))
    for flags, text in (O_WRONLY, b"x"), (O_WRONLY | O_TRUNC, b""):
        os.chmod(b / "f", 0o4777)
        join(spawn(lambda: os.write(os.open(a / "f", flags), text), uid=NOBODY))
        equal(os.stat(b / "f").st_mode & 0o7777, 0o777)


def only_private_mappings_work(a, b):
    for text in b"first", b"second":
        (b / "f").write_bytes(text)
        fd = os.open(a / "f", O_RDWR)
        equal(mmap.mmap(fd, 0, mmap.MAP_PRIVATE)[:], text)
    fails(errno.ENODEV, mmap.mmap, fd, 0, mmap.MAP_SHARED)
    for program, status in ("true", 0), ("false", 1):
        shutil.copy(shutil.which(program), b / "program")
        equal(subprocess.call([program], executable=a / "program"), status)


def strict_calls_take_few_transactions(a, b):
    os.chmod(a, 0o777)
    os.chdir(a)
    fd = os.open("f", O_RDWR | O_CREAT)
    appender = os.open("f", O_WRONLY | O_APPEND)
    os.seteuid(NOBODY)
    equal(cost(os.pwrite, fd, bytes(128 << 10), 1), 1)
    equal(cost(os.write, appender, b"x"), 1)
    equal(cost(os.pread, fd, 128 << 10, 0), 1)
    os.seteuid(0)
    equal(cost(os.fstat, fd), 1)
    equal(cost(os.close, fd), 0)
    assert cost(os.open, "f", O_RDONLY) <= 4
    assert cost(os.open, "new", O_WRONLY | O_CREAT | O_TRUNC) <= 4


def an_open_sees_what_was_closed(a, b):
    assert not (a / "f").exists()
    for text in b"one", b"two", b"longer" * 2000, b"s":
        (b / "f").write_bytes(text)
        os.utime(b / "f", (1, 1))
        equal((a / "f").read_bytes(), text)
    (b / "g").write_bytes(b"other")
    os.rename(b / "f", b / "old")
    os.rename(b / "g", b / "f")
    equal((a / "f").read_bytes(), b"other")
    fd = os.open(b / "f", O_RDWR)
    mapping = mmap.mmap(fd, 0, mmap.MAP_SHARED)
    mapping[:2] = b"OT"
    os.close(fd)
    equal((a / "f").read_bytes(), b"OTher")


def a_lock_refreshes_the_cache(a, b):
    (a / "f").write_bytes(b"0")

    def count(mount):
        fd = os.open(mount / "f", O_RDWR)
        for _ in range(30):
            fcntl.lockf(fd, fcntl.LOCK_EX)
            os.pwrite(fd, b"%d" % (int(os.pread(fd, 9, 0)) + 1), 0)
            fcntl.lockf(fd, fcntl.LOCK_UN)
            time.sleep(0.001)

    join(spawn(count, a), spawn(count, b))
    equal((a / "f").read_bytes(), b"60")


def read_under_locks(file, rounds):
    fd = os.open(file, O_RDWR)
    for number in rounds:
        fcntl.lockf(fd, fcntl.LOCK_SH)
        equal(os.pread(fd, 4096, number % 64 << 16), b"x" * 4096)
        fcntl.lockf(fd, fcntl.LOCK_UN)


def more_readers_under_locks_than_workers_all_finish(a, b):
    """Each lock drops the file's pages, which waits for the reads of the others."""
    (b / "f").write_bytes(b"x" * (4 << 20))
    join(*[spawn(read_under_locks, a / "f", range(first, first + 10)) for first in range(80)])


def more_mapped_writers_under_locks_than_workers_all_finish(a, b):
    """Each lock drops the file's pages, which waits until the dirty ones are written."""

    def store(page):
        fd = os.open(a / "f", O_RDWR)
        mapping = mmap.mmap(fd, 0)
        for _ in range(5):
            mapping[page * 4096] += 1
            fcntl.lockf(fd, fcntl.LOCK_SH)
            fcntl.lockf(fd, fcntl.LOCK_UN)
        mapping.close()

    (b / "f").write_bytes(bytes(80 * 4096))
    join(*[spawn(store, page) for page in range(80)])
    equal((b / "f").read_bytes()[::4096], bytes([5]) * 80)


def mapped_stores_are_written_before_a_lock_gives_way(a, b):
    (a / "f").write_bytes(b"0")
    here, there = os.open(a / "f", O_RDWR), os.open(b / "f", O_RDWR)
    mapping = mmap.mmap(here, 0)
    for call in fcntl.lockf, fcntl.flock:
        for weaker in fcntl.LOCK_UN, fcntl.LOCK_SH:
            call(here, fcntl.LOCK_EX)
            mapping[0] += 1
            stored = mapping[:1]
            call(here, weaker)
            call(there, fcntl.LOCK_SH)
            equal(os.pread(there, 1, 0), stored)
            call(there, fcntl.LOCK_UN)
            call(here, fcntl.LOCK_UN)


def appends_by_a_flag_of_the_call_lose_nothing(a, b):
    first, second = os.open(a / "f", O_RDWR | O_CREAT), os.open(b / "f", O_RDWR)
    for number in range(6):
        os.pwritev((first, second)[number % 2], [b"%d" % number], 0, os.RWF_APPEND)
    equal((a / "f").read_bytes(), b"012345")
    os.pwritev(second, [b"67"], 0, os.RWF_APPEND)
    os.pwrite(first, b"x", 6)
    equal((b / "f").read_bytes(), b"012345x7")
    try:
        os.pwritev(os.open(a / "f", O_WRONLY | O_APPEND), [b"y"], 1, RWF_NOAPPEND)
    except OSError as before_linux_6_9:
        equal(before_linux_6_9.errno, errno.EOPNOTSUPP)
    else:
        equal((b / "f").read_bytes(), b"0y2345x7")


def a_former_owner_changes_nothing_through_a_descriptor(a, b):
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", t, 7, 0) for t in (1, 4, 0x20))
    for number, (call, *arguments) in enumerate(
        [
            (os.fchmod, 0o4777),
            (os.fchown, -1, NOBODY),
            (os.utime, (1, 1)),
            (os.setxattr, "system.posix_acl_access", acl),
        ]
    ):
        name = str(number)
        (a / name).touch(0o600)
        os.chown(a / name, NOBODY, 0)
        fd = os.open(a / name, O_RDONLY)
        os.chown(b / name, 0, 0)
        join(spawn(fails, errno.EPERM, call, fd, *arguments, uid=NOBODY))
        now = os.stat(b / name)
        equal((now.st_mode & 0o7777, now.st_gid, now.st_mtime == 1), (0o600, 0, False))
    capable = f"--reuid={NOBODY} --inh-caps=+fowner,+chown --ambient-caps=+fowner,+chown".split()
    for command in ["chmod", "644"], ["chown", "7"]:
        subprocess.check_call(["setpriv", *capable, *command, a / "0"])


def unchanged_files_stay_cached(a, b):
    (b / "f").write_bytes(bytes(8192))

    def cost_of_reading():
        with open(a / "f", "rb", 0) as file:
            os.fstat(file.fileno())
            return cost(file.read, 8192)

    assert cost_of_reading() > 0
    # The kernel's RELEASE comes a moment after the close.
    assert any(cost_of_reading() == 0 for _ in range(100))


def sendfile_sees_own_writes_and_others_after_stat(a, b):
    def sent():
        return os.read(pipe_out, os.sendfile(pipe_in, reader, 0, 99))

    pipe_out, pipe_in = os.pipe()
    (b / "f").write_bytes(b"old")
    reader, appender = os.open(a / "f", O_RDONLY), os.open(a / "f", O_WRONLY | O_APPEND)
    equal(sent(), b"old")
    os.write(appender, b"er")
    equal(sent(), b"older")
    (b / "f").write_bytes(b"newer")
    os.stat(a / "f")
    equal(sent(), b"newer")


def appends_lose_nothing(a, b):
    def append(mount, letter, by_fcntl):
        fd = os.open(mount / "log", O_RDWR | (0 if by_fcntl else O_APPEND))
        fcntl.fcntl(fd, fcntl.F_SETFL, O_APPEND)
        for _ in range(40):
            os.write(fd, letter * 5000)
        seen = os.pread(fd, 1 << 20, 0)
        equal(seen, (mount / "log").read_bytes()[: len(seen)])
        equal(seen.count(letter), 40 * 5000)

    for by_fcntl in True, False:
        (a / "log").write_bytes(b"")
        join(spawn(append, a, b"a", by_fcntl), spawn(append, b, b"b", by_fcntl))
        log = (a / "log").read_bytes()
        equal((log.count(b"a"), log.count(b"b"), len(log)), (200_000, 200_000, 400_000))
    equal({len(set(log[at : at + 5000])) for at in range(0, len(log), 5000)}, {1})


def appends_stay_whole_if_a_write_only_descriptor_gets_the_flag_later(a, b):
    def append(mount, letter):
        fd = os.open(mount / "log", O_WRONLY | O_CREAT)
        fcntl.fcntl(fd, fcntl.F_SETFL, O_APPEND)
        for _ in range(100):
            os.write(fd, letter * 5000)

    join(spawn(append, a, b"a"), spawn(append, b, b"b"))
    log = (a / "log").read_bytes()
    equal(len(log), 1_000_000)
    if tuple(map(int, re.findall(r"\d+", os.uname().release)[:2])) >= (6, 6):
        equal({len(set(log[at : at + 5000])) for at in range(0, len(log), 5000)}, {1})


def an_open_file_outlives_its_name(a, b):
    def link(fd):
        os.link(f"/proc/self/fd/{fd}", "back", dst_dir_fd=os.open(a, O_RDONLY))

    (a / "f").write_bytes(b"kept")
    fd = os.open(a / "f", O_RDWR)
    os.unlink(b / "f")
    fails(errno.ENOENT, link, fd)
    os.pwrite(fd, b"!", 4)
    equal((os.pread(fd, 9, 0), os.fstat(fd).st_nlink), (b"kept!", 0))
    if tuple(map(int, re.findall(r"\d+", os.uname().release)[:2])) < (6, 1):
        return  # FUSE has no O_TMPFILE there.
    unnamed = os.open(a, os.O_TMPFILE | O_RDWR)
    os.write(unnamed, b"new")
    link(unnamed)
    equal((b / "back").read_bytes(), b"new")


def racing_creates_all_open_one_file(a, b):
    def create(mount, at):
        for name in range(60):
            fd = os.open(f"{mount}/{name}", O_WRONLY | O_CREAT, 0o666)
            os.pwrite(fd, b"x", at)
            os.close(fd)

    os.umask(0)
    os.chmod(a, 0o777)
    join(spawn(create, a, 0), spawn(create, b, 1), spawn(create, b, 2, uid=NOBODY))
    equal([file.read_bytes() for file in a.iterdir()], [b"xxx"] * 60)


def of_two_equal_renames_one_fails(a, b):
    def claim(mount, own, other):
        os.chdir(mount)
        for name in range(300):
            os.write(other[1], b".")
            os.read(own[0], 1)
            try:
                os.rename(str(name), f"{name} claimed")
                os.write(claims, b".")
            except FileNotFoundError:
                pass

    # With close-to-open, the name of a directory may be a second old.
    strict = a.parent.name == "a"
    for name in range(300):
        (a / str(name)).mkdir() if strict and name % 2 == 0 else (a / str(name)).touch()
    all_claims, claims = os.pipe()
    first, second = os.pipe(), os.pipe()
    join(spawn(claim, a, first, second), spawn(claim, b, second, first))
    equal(len(os.read(all_claims, 600)), 300)
    os.link(a / "1 claimed", a / "link")
    os.rename(a / "1 claimed", a / "link")
    equal(os.stat(a / "1 claimed").st_nlink, 2)


def range_locks_end_as_posix_says(a, b):
    def lock(fd, command, start, length):
        asked = struct.pack(FLOCK, fcntl.F_WRLCK, 0, start, length, 0)
        return struct.unpack(FLOCK, fcntl.fcntl(fd, command, asked))

    here, there = os.open(a / "f", O_RDWR | O_CREAT), os.open(b / "f", O_RDWR)
    lock(here, fcntl.F_SETLK, 10, 5)
    equal(lock(there, fcntl.F_GETLK, 0, 0), (fcntl.F_WRLCK, 0, 10, 5, 0))
    join(spawn(lambda: equal(lock(here, fcntl.F_GETLK, 0, 0)[4], os.getppid())))
    fails(errno.EAGAIN, lock, there, fcntl.F_SETLK, 14, 1)
    os.close(os.open(a / "f", O_RDONLY))
    lock(there, fcntl.F_SETLK, 14, 1)
    lock(here, fcntl.F_OFD_SETLK, 20, 0)
    os.close(os.dup(here))
    fails(errno.EAGAIN, lock, there, fcntl.F_SETLK, 1 << 62, 1)
    os.close(here)
    lock(there, fcntl.F_SETLKW, 0, 0)


def flocks_end_with_the_last_close(a, b):
    now = fcntl.LOCK_EX | fcntl.LOCK_NB
    fd = os.open(a / "f", O_RDONLY | O_CREAT)
    fcntl.flock(fd, now)
    os.close(os.dup(fd))
    for mount in a, b:
        fails(errno.EAGAIN, fcntl.flock, os.open(mount / "f", O_RDONLY), now)
    for mount in [a, a, b, b] * 10:
        following = os.open(mount / "f", O_RDONLY)
        os.close(fd)
        fd = following
        fcntl.flock(fd, now)


def waits_hold_no_worker_and_end_with_a_signal(a, b):
    def wait():
        fd = os.open(a / "f", O_RDWR)
        os.write(ready, b".")
        fcntl.lockf(fd, fcntl.LOCK_EX)

    def interrupt(*_):
        raise OSError(errno.EINTR, "alarm")

    holder = os.open(b / "f", O_RDWR | O_CREAT)
    fcntl.lockf(holder, fcntl.LOCK_EX)
    all_ready, ready = os.pipe()
    waiters = [spawn(wait) for _ in range(40)]
    for _ in waiters:
        os.read(all_ready, 1)
    fd = os.open(a / "f", O_RDWR)
    signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, 0.1)
    fails(errno.EINTR, fcntl.lockf, fd, fcntl.LOCK_EX)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(60)
    os.kill(waiters[0], signal.SIGKILL)
    equal(os.waitpid(waiters[0], 0)[1], signal.SIGKILL)
    equal(os.waitpid(-1, os.WNOHANG), (0, 0))
    os.close(holder)
    join(*waiters[1:])


if __name__ == "__main__":
    case, *mounts = sys.argv[1:]
    signal.alarm(60)
    places = [Path(mount, f"{case} on {mounts[0]}").absolute() for mount in mounts]
    places[0].mkdir()
    globals()[case](*places)
