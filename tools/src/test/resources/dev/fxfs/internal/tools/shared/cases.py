"""Uses mounts of one shared file system as programs do: cases.py CASE DIR DIR [ARGUMENT...].

The two directories are the same one, seen through two mounts.
"""

import concurrent.futures
import contextlib
import errno
import fcntl
import mmap
import os
import signal
import sqlite3
import sys
import time

PATIENCE_SECONDS = 90
POOL = concurrent.futures.ThreadPoolExecutor(8)


def expect(actual, expected):
    assert actual == expected, f"{actual!r:.300} is not {expected!r:.300}"


@contextlib.contextmanager
def failing(*codes):
    try:
        yield
    except OSError as failure:
        assert failure.errno in codes, failure
    else:
        raise AssertionError(f"no {errno.errorcode[codes[0]]}")


def opened(directory, name, flags=0):
    return os.open(f"{directory}/{name}", os.O_RDWR | os.O_CREAT | flags)


def content(directory, name):
    with open(f"{directory}/{name}", "rb") as file:
        return file.read()


def store(directory, name, data):
    with open(f"{directory}/{name}", "wb") as file:
        file.write(data)


def calls_that_use_the_page_cache(a, b):
    """No stat comes between, since that would refresh what the kernel has."""
    pipe_out, pipe_in = os.pipe()

    def sent(fd, offset=0):
        count = os.sendfile(pipe_in, fd, offset, 60_000)
        return os.read(pipe_out, count) if count else b""

    writer = opened(b, "f")
    os.write(writer, b"old")
    reader = opened(a, "f")
    expect(sent(reader), b"old")
    for text in b"new", b"longer", b"pages" * 3000:
        os.pwrite(writer, text, 0)
        expect(sent(reader), text)
    expect(sent(reader, 15_000), b"")
    os.pwrite(writer, b"tail", 15_000)
    expect(sent(reader, 15_000), b"tail")
    os.ftruncate(writer, 2)
    expect(sent(reader), b"pa")
    store(b, "f", b"")
    expect(sent(reader), b"")
    store(b, "g", b"copied")
    os.copy_file_range(opened(b, "g"), writer, 6, 0, 0)
    expect(sent(reader), b"copied")

    # The file grows between the open and the first use of the cache.
    spliced, mapped, source = [opened(a, name) for name in ("s", "m", "c")]
    for fd, name in (spliced, "s"), (mapped, "m"), (source, "c"):
        os.write(fd, b"1")
        os.pwrite(opened(b, name), b"23", 1)
    expect(sent(spliced), b"123")
    mapping = mmap.mmap(mapped, 3, mmap.MAP_PRIVATE, mmap.PROT_READ)
    expect(mapping[:], b"123")
    os.pwrite(opened(b, "m"), b"456", 0)
    expect(sent(mapped), b"456")
    target = opened(a, "t")
    os.lseek(source, 0, os.SEEK_SET)
    while os.copy_file_range(source, target, 99):
        pass
    expect(content(b, "t"), b"123")


def appends_by_a_flag_of_the_call(a, b):
    both = opened(a, "f"), opened(b, "f")
    for number in range(6):
        os.pwritev(both[number % 2], [b"%d" % number], 0, os.RWF_APPEND)
    expect(content(a, "f"), b"012345")


def sqlite(a, b):
    rows = 4

    def connect(directory):
        return sqlite3.connect(f"{directory}/db", timeout=PATIENCE_SECONDS, isolation_level=None)

    def write(directory, writer):
        database = connect(directory)
        for row in range(rows):
            database.execute("begin immediate")
            database.execute("insert into t values (?, ?, randomblob(3000))", (writer, row))
            database.execute("update total set n = n + 1")
            database.execute("commit")
            # Lets the other writer in, whose busy handler only looks now and then.
            time.sleep(0.03)

    first = connect(a)
    expect(first.execute("pragma journal_mode").fetchone(), ("delete",))
    first.executescript(
        "begin; create table t (writer, row, filler, primary key (writer, row));"
        "create table total (n); insert into total values (0); commit"
    )
    list(POOL.map(write, (a, b), (0, 1)))
    for database in first, connect(b):
        expect(database.execute("pragma integrity_check").fetchall(), [("ok",)])
        expect(database.execute("select n from total").fetchall(), [(2 * rows,)])
        expect(
            database.execute("select writer, row from t order by 1, 2").fetchall(),
            [(writer, row) for writer in (0, 1) for row in range(rows)],
        )


def visibility(a, b):
    assert not os.path.exists(f"{b}/file")
    writer, reader = opened(a, "file"), os.open(f"{b}/file", os.O_RDONLY)
    for size in 5, 5, 200_000, 200_000, 7:
        data = os.urandom(size)
        os.ftruncate(writer, size)
        os.pwrite(writer, data, 0)
        expect(os.pread(reader, 1 << 20, 0), data)
        expect(os.fstat(reader).st_size, size)
        expect(os.lseek(reader, 0, os.SEEK_END), size)
    os.fchmod(writer, 0o604)
    expect(os.fstat(reader).st_mode & 0o777, 0o604)
    expect(os.listdir(b), ["file"])
    os.rename(f"{a}/file", f"{a}/moved")
    expect(os.listdir(b), ["moved"])
    assert not os.path.exists(f"{b}/file")
    with mmap.mmap(reader, 0, mmap.MAP_PRIVATE, mmap.PROT_READ) as private:
        expect(private[:], data)
    with failing(errno.ENODEV):
        mmap.mmap(writer, 0, mmap.MAP_SHARED)


def append(a, b):
    def lines(writer):
        return [b"%d %02d %s\n" % (writer, line, b"x" * 150) for line in range(12)]

    def write(directory, writer):
        log = opened(directory, "log", os.O_APPEND)
        for line in lines(writer):
            os.write(log, line)

    list(POOL.map(write, (a, b, a, b), range(4)))
    found = content(b, "log").splitlines(keepends=True)
    expect(len(found), 48)
    for writer in range(4):
        expect([line for line in found if line.startswith(b"%d " % writer)], lines(writer))


def locks(a, b):
    def interrupt(*_):
        raise OSError(errno.EINTR, "alarm")

    signal.signal(signal.SIGALRM, interrupt)
    for lock in fcntl.flock, fcntl.lockf:
        holder, waiter = opened(a, lock.__name__), opened(b, lock.__name__)
        lock(holder, fcntl.LOCK_EX)
        with failing(errno.EAGAIN, errno.EACCES):
            lock(waiter, fcntl.LOCK_SH | fcntl.LOCK_NB)
        with failing(errno.EINTR):
            signal.setitimer(signal.ITIMER_REAL, 0.2)
            lock(waiter, fcntl.LOCK_EX)
        waiting = POOL.submit(lock, waiter, fcntl.LOCK_EX)
        time.sleep(0.2)
        assert not waiting.done()
        os.close(holder)
        waiting.result(PATIENCE_SECONDS)
        with failing(errno.EAGAIN, errno.EACCES):
            lock(opened(a, lock.__name__), fcntl.LOCK_EX | fcntl.LOCK_NB)


def unlinked(a, b):
    data = os.urandom(150_000)
    store(a, "file", data)
    held = opened(b, "file")
    os.unlink(f"{a}/file")
    expect(os.listdir(b), [])
    # Longer than a file without a name is kept for those who were about to open it.
    time.sleep(2.5)
    os.pwrite(held, b"more", len(data))
    expect(os.pread(held, 1 << 20, 0), data + b"more")
    expect(os.fstat(held).st_nlink, 0)


def close_to_open(a, b):
    for data in b"first", b"later", b"a longer one" * 9000, b"short":
        store(a, "file", data)
        expect(content(b, "file"), data)
    with open(f"{b}/file", "r+b") as file, mmap.mmap(file.fileno(), 0) as shared:
        shared[:] = b"SHORT"
    expect(content(a, "file"), b"SHORT")


def stopped(a, b, process_of_b):
    old = opened(b, "file")
    fcntl.lockf(old, fcntl.LOCK_EX)
    os.pwrite(old, b"old", 0)
    os.kill(int(process_of_b), signal.SIGSTOP)
    try:
        new = opened(a, "file")
        fcntl.lockf(new, fcntl.LOCK_EX)
        os.pwrite(new, b"new", 0)
        late = POOL.submit(os.pwrite, old, b"bad", 0)
    finally:
        os.kill(int(process_of_b), signal.SIGCONT)
    with failing(errno.EIO):
        late.result(PATIENCE_SECONDS)
    with failing(errno.EIO):
        os.pwrite(old, b"bad", 0)
    expect(content(a, "file"), b"new")
    with failing(errno.EIO):
        store(b, "afterwards", b"bad")
    os.close(old)
    store(b, "afterwards", b"works")
    expect(content(a, "afterwards"), b"works")


def killed(a, b, process_of_b):
    waiter = opened(a, "locked")
    fcntl.flock(opened(b, "locked"), fcntl.LOCK_EX)
    os.write(opened(b, "orphan"), b"orphan" * 20_000)
    store(b, "named", b"named" * 20_000)
    os.unlink(f"{a}/orphan")
    os.kill(int(process_of_b), signal.SIGKILL)
    with failing(errno.EAGAIN):
        fcntl.flock(waiter, fcntl.LOCK_EX | fcntl.LOCK_NB)
    fcntl.flock(waiter, fcntl.LOCK_EX)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
