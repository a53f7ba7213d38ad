package dev.fxfs.internal.store.format;

/** What is counted over the life of a file system. The order is part of the format. */
public enum Counter {
  DATA_BYTES,
  JOURNAL_BYTES,
  LAYER_BYTES,
  SUPERBLOCK_BYTES,
  FLUSHES,
  READ_ERRORS,
  WRITE_ERRORS,
  FLUSH_ERRORS,
  /** Each time that damaged data or metadata was met. */
  CORRUPTION_ERRORS,
  /** The transactions that replay found incomplete after a crash, and those behind them. */
  DROPPED_TRANSACTIONS,
  /** Each time that data from the kernel's cache could not be stored. */
  LOST_WRITES,

  /**
   * Each layer, key or superblock that was written again because it was in a damaged region, and
   * each block of data that was mended from a copy.
   */
  REPAIRS,
  /** When the last whole scrub ended, in seconds since 1970, or 0. */
  SCRUB_TIME,
  /** The places that the last whole scrub left damaged. */
  SCRUB_DAMAGED,
  /** The places that it mended. */
  SCRUB_MENDED
}
