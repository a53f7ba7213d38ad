package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.lang.ref.Reference;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * File system calls, made by number: older C libraries lack several, and binding {@code syscall}
 * alone is faster than binding twenty functions. Calls that read or set privileged metadata use the
 * library's function if there is one, so that fakeroot and similar tools can intercept them.
 */
enum SystemCall {
  CLOSE(3, 57),
  LSEEK(8, 62),
  IOCTL(16, 29),
  PREAD(17, 67),
  PWRITE(18, 68),
  FTRUNCATE(77, 46),
  SETXATTR(188, 5, "setxattr"),
  GETXATTR(191, 8, "getxattr"),
  LISTXATTR(194, 11, "listxattr"),
  REMOVEXATTR(197, 14, "removexattr"),
  GETDENTS(217, 61),
  OPENAT(257, 56),
  MKDIRAT(258, 34, "mkdirat"),
  MKNODAT(259, 33, "mknodat"),
  FCHOWNAT(260, 54, "fchownat"),
  UNLINKAT(263, 35, "unlinkat"),
  LINKAT(265, 37),
  SYMLINKAT(266, 36),
  READLINKAT(267, 78),
  FCHMODAT(268, 53, "fchmodat"),
  UTIMENSAT(280, 88),
  SYNCFS(306, 267),
  RENAMEAT2(316, 276, "renameat"),
  STATX(332, 291, "statx"),
  OPEN_TREE(428, 428),
  MOVE_MOUNT(429, 429),
  FSOPEN(430, 430),
  FSCONFIG(431, 431),
  FSMOUNT(432, 432);

  /** Public because the generated implementation lives in another class loader. */
  public interface Calls {
    /** With exactly six parameters, jnr-ffi's x86-64 stub passes a wrong last one. */
    long syscall(long number, long a, long b, long c, long d, long e, long unused);
  }

  /** A function of the C library that takes the same arguments as its system call. */
  public interface Named {
    int call(long a, long b, long c, long d, long e);
  }

  private static final class Bound {
    /** Each is bound at its first call, and is empty if the library lacks it. */
    static final Map<String, Optional<Named>> BY_NAME = new ConcurrentHashMap<>();

    static final String MACHINE = System.getProperty("os.arch");
    static final boolean X86 = MACHINE.equals("amd64");
    static final Calls CALLS = Libc.bind(Calls.class, Map.of());
  }

  private static final int FSCONFIG_CMD_CREATE = 6;
  private static final int FS_CLOEXEC = 1;

  private final int onX86;
  private final int onArm;

  private final @Nullable String function;

  SystemCall(int onX86, int onArm) {
    this(onX86, onArm, null);
  }

  SystemCall(int onX86, int onArm, @Nullable String function) {
    this.function = function;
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

  /** O_NOFOLLOW, one of the few flags that differ between x86-64 and AArch64. */
  static int noFollow() {
    return Bound.X86 ? 0400000 : 0100000;
  }

  /**
   * Mounts a new file system that no mount table shows, and that ends with its last user. Returns a
   * descriptor of its root, or the negated errno.
   */
  static int mountDetached(String type) {
    checkAvailable();
    NativeBuffer name = NativeBuffer.allocate(type.length() + 1);
    name.bytes().put(CStrings.toC(type));
    long context;
    try {
      context = FSOPEN.call(name.address(), FS_CLOEXEC, 0, 0, 0);
    } finally {
      Reference.reachabilityFence(name);
    }
    if (context < 0) {
      return (int) context;
    }
    long created = FSCONFIG.call(context, FSCONFIG_CMD_CREATE, 0, 0, 0);
    long root = created < 0 ? created : FSMOUNT.call(context, FS_CLOEXEC, 0, 0, 0);
    Libc.calls().close((int) context);
    return (int) root;
  }

  /** Returns the result, or the negated errno. */
  long call(long a, long b, long c, long d, long e) {
    while (true) {
      long result = callOnce(a, b, c, d, e);
      int errno = result < 0 ? Libc.errno() : 0;
      if (errno != Errno.EINTR || this == CLOSE) {
        return result < 0 ? -errno : result;
      }
    }
  }

  private long callOnce(long a, long b, long c, long d, long e) {
    Optional<Named> named =
        function == null
            ? Optional.empty()
            : Bound.BY_NAME.computeIfAbsent(
                function, name -> Optional.of(Libc.bind(Named.class, Map.of("call", name))));
    try {
      if (named.isPresent()) {
        return named.get().call(a, b, c, d, e);
      }
    } catch (UnsatisfiedLinkError missing) {
      Bound.BY_NAME.put(Objects.requireNonNull(function), Optional.empty());
    }
    return Bound.CALLS.syscall(Bound.X86 ? onX86 : onArm, a, b, c, d, e, 0);
  }
}
