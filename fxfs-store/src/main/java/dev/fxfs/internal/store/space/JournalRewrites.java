package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.BlockDevice;

/**
 * Recognizes writes of the journal's open block that the host's cache absorbs. Between two flushes
 * the device gets that block once, so it is counted once. Thread-safe.
 */
public final class JournalRewrites {
  private long lastBlockOffset = -1;

  /** Notes a write of the journal, and returns how many of its first bytes were written before. */
  public synchronized int repeatedBytes(long offsetBytes, long lengthBytes) {
    boolean repeats = offsetBytes == lastBlockOffset;
    lastBlockOffset = offsetBytes + lengthBytes - BlockDevice.BLOCK_BYTES;
    return repeats ? BlockDevice.BLOCK_BYTES : 0;
  }

  /** Notes that a flush begins. */
  public synchronized void flushing() {
    lastBlockOffset = -1;
  }
}
