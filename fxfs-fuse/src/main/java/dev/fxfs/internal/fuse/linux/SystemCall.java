package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.Map;

/**
 * The calls on files, by number. Older C libraries lack several of them by name, and one function
 * binds faster than twenty.
 */
enum SystemCall {
  CLOSE(3, 57),
  LSEEK(8, 62),
  PREAD(17, 67),
  PWRITE(18, 68),
  FTRUNCATE(77, 46),
  SETXATTR(188, 5),
  GETXATTR(191, 8),
  LISTXATTR(194, 11),
  REMOVEXATTR(197, 14),
  GETDENTS(217, 61),
  OPENAT(257, 56),
  MKDIRAT(258, 34),
  MKNODAT(259, 33),
  FCHOWNAT(260, 54),
  UNLINKAT(263, 35),
  LINKAT(265, 37),
  SYMLINKAT(266, 36),
  READLINKAT(267, 78),
  FCHMODAT(268, 53),
  UTIMENSAT(280, 88),
  SYNCFS(306, 267),
  RENAMEAT2(316, 276),
  STATX(332, 291),
  FSOPEN(430, 430),
  FSCONFIG(431, 431),
  FSMOUNT(432, 432);

  /** Public because the generated implementation lives in another class loader. */
  public interface Calls {
    /** With exactly six parameters, jnr-ffi's x86-64 stub passes a wrong last one. */
    long syscall(long number, long a, long b, long c, long d, long e, long unused);
  }

  private static final class Bound {
    static final String MACHINE = System.getProperty("os.arch");
    static final boolean X86 = MACHINE.equals("amd64");
    static final Calls CALLS = Libc.bind(Calls.class, Map.of());
  }

  private final int onX86;
  private final int onArm;

  SystemCall(int onX86, int onArm) {
    this.onX86 = onX86;
    this.onArm = onArm;
  }

  static void checkAvailable() {
    Libc.calls();
    if (!Bound.X86 && !Bound.MACHINE.equals("aarch64")) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED, "directories are copied on x86-64 and AArch64 only; use tar");
    }
  }

  /** O_NOFOLLOW, one of the few flags on which the two machines differ. */
  static int noFollow() {
    return Bound.X86 ? 0400000 : 0100000;
  }

  /** Returns the result, or the negated errno. */
  long call(long a, long b, long c, long d, long e) {
    while (true) {
      long result = Bound.CALLS.syscall(Bound.X86 ? onX86 : onArm, a, b, c, d, e, 0);
      int errno = result < 0 ? Libc.errno() : 0;
      if (errno != Errno.EINTR || this == CLOSE) {
        return result < 0 ? -errno : result;
      }
    }
  }
}
