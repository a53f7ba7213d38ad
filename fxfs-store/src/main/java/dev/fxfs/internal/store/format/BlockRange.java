package dev.fxfs.internal.store.format;

/** Consecutive blocks of the device. */
public record BlockRange(long start, long count) {
  /** No file or device has more blocks, since a byte offset has 63 bits. */
  public static final long MAX_BLOCKS = 1L << 51;

  public long end() {
    return start + count;
  }
}
