package dev.fxfs.internal.device;

import java.nio.ByteBuffer;

/**
 * Storage addressed in whole blocks. Safe for concurrent use; an interrupt does not disturb it.
 * Failures are an {@link FxfsException} with {@link ErrorCode#IO}, or with {@link
 * ErrorCode#NO_SPACE} for a write to an image whose host is full.
 */
public interface BlockDevice extends AutoCloseable {
  /** Offsets and lengths are multiples of this. It matches a flash page and a memory page. */
  int BLOCK_BYTES = 4096;

  /** How many blocks hold {@code bytes}. */
  static long blocksFor(long bytes) {
    return bytes / BLOCK_BYTES + (bytes % BLOCK_BYTES == 0 ? 0 : 1);
  }

  long sizeBytes();

  boolean isReadOnly();

  /** Whether this is a file that may be sparse, so that each new block takes space on its host. */
  default boolean isImage() {
    return false;
  }

  /** Fills the rest of {@code into}, and leaves its position at its limit. */
  void read(long offsetBytes, ByteBuffer into);

  /**
   * Writes the rest of {@code from}, and leaves its position at its limit. A write of no bytes
   * still fails if another writer has taken the device over.
   */
  void write(long offsetBytes, ByteBuffer from);

  /** Makes durable every write that returned before this call, by any process. */
  void flush();

  /** Releases the device without flushing it. */
  @Override
  void close();
}
