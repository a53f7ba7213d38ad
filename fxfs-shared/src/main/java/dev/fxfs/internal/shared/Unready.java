package dev.fxfs.internal.shared;

/** Stops a transaction that can run only after other ones. */
final class Unready extends RuntimeException {
  private static final long serialVersionUID = 1L;
  private static final long NO_FILE = 0;

  private final long file;

  private Unready(long file) {
    super(null, null, false, false);
    this.file = file;
  }

  static Unready withoutLease() {
    return new Unready(NO_FILE);
  }

  static Unready whileCutting(long file) {
    return new Unready(file);
  }

  boolean needsLease() {
    return file == NO_FILE;
  }

  long file() {
    return file;
  }
}
