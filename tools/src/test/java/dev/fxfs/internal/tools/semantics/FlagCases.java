package dev.fxfs.internal.tools.semantics;

import org.junit.jupiter.api.Test;

/** The flags of {@code chattr} with every driver. */
interface FlagCases extends OnMount {
  String FLAGS =
      """
      IMMUTABLE, APPEND, NODUMP, NOATIME, NOCOW = 0x10, 0x20, 0x40, 0x80, 0x800000
      def ioctl(path, command, data):
          fd = os.open(path, O_RDONLY)
          try:
              return fcntl.ioctl(fd, command, data)
          finally:
              os.close(fd)
      def chattr(path, bits): ioctl(path, 0x40086602, struct.pack("l", bits))
      def lsattr(path): return struct.unpack("i4x", ioctl(path, 0x80086601, bytes(8)))[0]
      def write(path, flags, data):
          fd = os.open(path, O_WRONLY | flags)
          try:
              os.write(fd, data)
          finally:
              os.close(fd)
      def store(pages, data):
          pages[:len(data)] = data
          pages.flush()
      """;

  @Test
  default void protectedFilesAndDirectoriesRefuseWhatExt4Does() throws Exception {
    python(
        FLAGS
            + """
            put("other", b"other")
            for flag in (IMMUTABLE, APPEND):
                f, d = f"f{flag}", f"d{flag}"
                put(f, b"kept")
                os.setxattr(f, "user.a", b"a")
                os.mkdir(d)
                put(f"{d}/old")
                early = os.open(f, O_RDWR)
                chattr(f, flag)
                chattr(d, flag)
                eq((lsattr(f), lsattr(d)), (flag, flag))
                fails(EPERM, write, f, 0, b"lost")
                fails(EPERM, write, f, O_TRUNC, b"lost")
                fails(EPERM, os.ftruncate, early, 9)
                fails(EPERM, fallocate, early, PUNCH_HOLE | KEEP_SIZE, 0, 2)
                fails(EPERM, fallocate, early, ZERO_RANGE, 0, 2)
                fails(EPERM, os.link, f, "link")
                fails(EPERM, os.unlink, f)
                fails(EPERM, os.rename, "other", f)
                fails(EPERM, os.removexattr, f, "user.a")
                fails(EPERM, os.unlink, f"{d}/old")
                fails(EPERM, os.rename, f"{d}/old", "new")
                fails(EPERM, os.rename, "other", f"{d}/old")
                for path in (f, d):
                    fails(EPERM, os.rename, path, "moved")
                    fails(EPERM, os.chmod, path, 0o777)
                    fails(EPERM, os.chown, path, 1, 1)
                    fails(EPERM, os.utime, path, (1, 2))
                    fails(EPERM, os.setxattr, path, "user.b", b"b")
                if flag == IMMUTABLE:
                    fails(EPERM, write, f, O_APPEND, b"more")
                    fails(EPERM, fallocate, early, KEEP_SIZE, 0, MIB)
                    fails(EPERM, os.utime, f)
                    fails(EPERM, os.mkdir, f"{d}/new")
                    fails(EPERM, chattr, f, IMMUTABLE | NODUMP)
                    fails(EPERM, lambda: (os.pwrite(early, b"lost", 0), os.fsync(early)))
                    eventually(lambda: get(f) == b"kept")
                else:
                    write(f, O_APPEND, b"more")
                    fallocate(early, KEEP_SIZE, 0, MIB)
                    os.utime(f)
                    put(f"{d}/new")
                    eq((get(f), lsattr(f"{d}/new")), (b"keptmore", 0))
                chattr(f, 0)
                os.unlink(f)
            """);
  }

  /** Reads through the same descriptor, since with jnr-fuse each open drops the cache. */
  @Test
  default void aRefusedWriteLeavesNothingInTheCache() throws Exception {
    python(
        FLAGS
            + """
            old = b"o" * 12288
            put("f", old)
            early = os.open("f", O_RDWR)
            eq(os.pread(early, MIB, 0), old)
            chattr("f", IMMUTABLE)
            for size in (8192, 5000, 10):
                fails(EPERM, lambda: (os.pwrite(early, b"n" * size, 4096), os.fsync(early)))
                eventually(lambda: os.pread(early, MIB, 0) == old)
            pages = mmap.mmap(early, 0)
            fails(EPERM, store, pages, b"new")
            eventually(lambda: pages[:] == old)
            chattr("f", 0)
            os.unlink("f")
            """);
  }

  @Test
  default void aMappingKeepsWhatItStoredBeforeTheFlagAndNothingAfter() throws Exception {
    python(
        FLAGS
            + """
            put("f", b"......")
            pages = mmap.mmap(create("f"), 0)
            pages[:] = b"before"
            chattr("f", IMMUTABLE)
            fails(EPERM, store, pages, b"after!")
            eventually(lambda: get("f") == b"before")
            chattr("f", 0)
            os.unlink("f")
            """);
  }

  @Test
  default void onlyRootProtectsAndTheOtherFlagsAreHandedOn() throws Exception {
    python(
        FLAGS
            + """
            def xflags(path): return struct.unpack("I24x", ioctl(path, 0x801c581f, bytes(28)))[0]
            def set_xflags(path, bits, project=0):
                ioctl(path, 0x401c5820, struct.pack("I8xI12x", bits, project))
            def owner():
                os.mkdir("d")
                fails(EPERM, chattr, "d", IMMUTABLE)
                fails(EPERM, set_xflags, "d", 0x10)
                chattr("d", NODUMP | NOATIME | NOCOW)
            as_nobody(owner)
            put("d/f", b"f")
            os.utime("d/f", (1, 2))
            eq((stored("d/f"), os.stat("d/f").st_atime), (b"f", 1))
            eq((lsattr("d/f"), xflags("d/f")), (NODUMP | NOATIME | NOCOW, 0xc0))
            set_xflags("d", 0x18)
            eq(lsattr("d"), IMMUTABLE | APPEND | NOCOW)
            as_nobody(lambda: fails(EPERM, chattr, "d", 0))
            fails(ENOTSUP, set_xflags, "d/f", 0, 7)
            fails(ENOTSUP, chattr, "d/f", 0x8)
            """);
  }
}
