package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.util.Map;
import jnr.ffi.LastError;
import jnr.ffi.LibraryLoader;
import jnr.ffi.annotations.In;

/** The binding to the C library. Each function adds to the time that a mount takes to start. */
final class Libc {
  static final int O_RDONLY = 0;
  static final int O_RDWR = 2;
  static final int O_EXCL = 0200;
  static final int O_CLOEXEC = 02000000;

  /** Public because the generated implementation lives in another class loader. */
  public interface Calls {
    int open(@In byte[] path, int flags);

    int close(int descriptor);

    long read(int descriptor, long address, long lengthBytes);

    long write(int descriptor, long address, long lengthBytes);

    int poll(long descriptors, long count, int timeoutMillis);

    int mount(@In byte[] source, @In byte[] target, @In byte[] type, long flags, @In byte[] data);

    int umount2(@In byte[] target, int flags);

    int geteuid();

    int getegid();

    int setsid();

    int dup2(int descriptor, int number);

    String strerror(int errno);
  }

  private static final class Bound {
    static final Calls CALLS = bind(Calls.class, Map.of());
  }

  private Libc() {}

  static Calls calls() {
    try {
      return Bound.CALLS;
    } catch (LinkageError e) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED,
          "cannot call the C library; mounting needs 64-bit Linux, and a temporary directory ("
              + Printable.line(System.getProperty("java.io.tmpdir"))
              + ") that is writable and not noexec",
          e);
    }
  }

  /** Binds each method to the function of the same name, or of the name that the map gives it. */
  static <T> T bind(Class<T> functions, Map<String, String> functionNames) {
    if (!"Linux".equals(System.getProperty("os.name")) || runtime().addressSize() != Long.BYTES) {
      throw new UnsatisfiedLinkError("not 64-bit Linux");
    }
    LibraryLoader<T> loader = LibraryLoader.create(functions).failImmediately();
    for (Map.Entry<String, String> name : functionNames.entrySet()) {
      loader.map(name.getKey(), name.getValue());
    }
    // The JVM has the C library loaded already, so there is no file to search for.
    return loader.searchDefault().load();
  }

  /** Opens a file close-on-exec. Returns the descriptor, or -1 with {@link #errno} set. */
  static int tryOpen(String path, int flags) {
    return calls().open(CStrings.toC(path), flags | O_CLOEXEC);
  }

  static int open(String path, int flags) {
    int descriptor = tryOpen(path, flags);
    if (descriptor < 0) {
      throw Errno.lastFailure("cannot open " + Printable.line(path));
    }
    return descriptor;
  }

  static jnr.ffi.Runtime runtime() {
    return jnr.ffi.Runtime.getSystemRuntime();
  }

  /** Why this thread's last call through jnr-ffi failed. Other Java code does not change it. */
  static int errno() {
    return LastError.getLastError(runtime());
  }
}
