package dev.fxfs.internal.shared;

/** Aborts a transaction that first needs a lease to be acquired, or a truncation finished. */
final class NotReadyException extends RuntimeException {
  private static final long serialVersionUID = 1L;
  private static final long NO_FILE = 0;

  private final long file;

  private NotReadyException(long file) {
    super(null, null, false, false);
    this.file = file;
  }

  static NotReadyException withoutLease() {
    return new NotReadyException(NO_FILE);
  }

  static NotReadyException whileTruncating(long file) {
    return new NotReadyException(file);
  }

  boolean needsLease() {
    return file == NO_FILE;
  }

  long file() {
    return file;
  }
}
