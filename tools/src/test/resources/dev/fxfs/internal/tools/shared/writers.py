"""The SQLite writers of SeveralMachinesTest. A row names a file that was written before it.

Each writer notes its acknowledged rows outside the mounts. A row whose commit failed may be there
or not.
"""

import contextlib
import errno
import glob
import hashlib
import os
import random
import sqlite3
import sys
import time

# Large enough for the object store.
FILE_BYTES = 600_000


def connect(mount):
    return contextlib.closing(sqlite3.connect(f"{mount}/db", timeout=0, isolation_level=None))


def content(name):
    return hashlib.shake_128(name.encode()).digest(FILE_BYTES)


def create(mount):
    os.mkdir(f"{mount}/files")
    with connect(mount) as database:
        database.executescript(
            "begin; create table t (name primary key, file, filler);"
            "create table total (n); insert into total values (0); commit"
        )
    with open("inode", "w") as note:
        note.write(str(os.stat(f"{mount}/db").st_ino))


def failed_reads():
    """How often the mounts have logged that a read of the database failed."""
    with open("inode") as inode, open(os.environ["FXFS_LOG"]) as log:
        return log.read().count(f"FUSE opcode 15 on inode {inode.read()} failed")


def commit(mount, name, file):
    with connect(mount) as database:
        database.execute("begin immediate")
        database.execute("insert into t values (?, ?, randomblob(3000))", (name, file))
        database.execute("update total set n = n + 1")
        # Readers that are in the way leave soon.
        database.execute("pragma busy_timeout = 2000")
        database.execute("commit")


def write(mount, fault, healed):
    """Ends with the first row that it began after the file `healed` appeared."""
    file = None
    for attempt in range(sys.maxsize):
        name = f"{mount}-{fault}-{attempt}"
        last = os.path.exists(healed)
        failed_before = failed_reads()
        try:
            if file is None:
                with open(f"{mount}/files/{name}", "wb") as out:
                    out.write(content(name))
                file = name
            commit(mount, name, file)
        except OSError as error:
            if error.errno != errno.EIO:
                raise
        except sqlite3.OperationalError:
            # Busy, or an I/O error.
            pass
        except sqlite3.DatabaseError:
            # SQLite also calls a database malformed when a read gives EIO.
            if failed_reads() == failed_before:
                raise
        else:
            file = None
            with open(f"acknowledged-{mount}", "a") as log:
                print(name, file=log)
            print(name, flush=True)
            if last:
                return
        time.sleep(random.uniform(0.05, 0.3))


def check(*mounts):
    acknowledged = {name for log in glob.glob("acknowledged-*") for name in open(log).read().split()}
    assert acknowledged
    seen = []
    for mount in mounts:
        with connect(mount) as database:
            assert database.execute("pragma integrity_check").fetchall() == [("ok",)]
            rows = dict(database.execute("select name, file from t"))
            assert database.execute("select n from total").fetchall() == [(len(rows),)]
        assert acknowledged <= rows.keys(), f"{mount} lost {acknowledged - rows.keys()}"
        for file in rows.values():
            with open(f"{mount}/files/{file}", "rb") as stored:
                assert stored.read() == content(file), f"{mount}/files/{file} differs"
        seen.append(rows)
    assert all(rows == seen[0] for rows in seen)


{"create": create, "write": write, "check": check}[sys.argv[1]](*sys.argv[2:])
