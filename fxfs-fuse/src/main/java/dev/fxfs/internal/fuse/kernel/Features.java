package dev.fxfs.internal.fuse.kernel;

/**
 * The result of the INIT negotiation.
 *
 * @param minor the kernel's version of protocol 7
 * @param bits the options that both sides have agreed on, numbered as in {@code linux/fuse.h}
 */
record Features(int minor, int bits) {
  static final int ASYNC_READ = 1;
  static final int POSIX_LOCKS = 1 << 1;
  static final int ATOMIC_O_TRUNC = 1 << 3;
  static final int EXPORT_SUPPORT = 1 << 4;
  static final int BIG_WRITES = 1 << 5;
  static final int DONT_MASK = 1 << 6;
  static final int FLOCK_LOCKS = 1 << 10;
  static final int AUTO_INVAL_DATA = 1 << 12;
  static final int DO_READDIRPLUS = 1 << 13;
  static final int WRITEBACK_CACHE = 1 << 16;
  static final int PARALLEL_DIROPS = 1 << 18;
  static final int POSIX_ACL = 1 << 20;
  static final int MAX_PAGES = 1 << 22;
  static final int CACHE_SYMLINKS = 1 << 23;
  static final int HANDLE_KILLPRIV_V2 = 1 << 28;
  static final int SETXATTR_EXT = 1 << 29;

  boolean has(int feature) {
    return (bits & feature) != 0;
  }

  /** Linux checks who changes a file's flags from 5.13 on, but the version shows only 5.14. */
  boolean kernelChecksFlags() {
    return minor >= 34;
  }

  /** Linux checks a new file's set-gid bit from 6.0 on, but the version shows only 6.1. */
  boolean kernelChecksSetGid() {
    return minor >= 37;
  }

  /** Whether a direct write first writes back the mapped stores in its range, as in Linux 6.6. */
  boolean kernelFlushesBeforeDirectWrites() {
    return minor >= 39;
  }
}
