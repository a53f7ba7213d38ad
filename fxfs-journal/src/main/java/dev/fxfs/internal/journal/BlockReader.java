package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Fetches and verifies single blocks, reading ahead. One thread. */
final class BlockReader {
  /** Large enough to read at a disk's full speed, small enough to allocate at each mount. */
  private static final int WINDOW_BYTES = 256 * 1024;

  private final JournalStorage storage;
  private final long salt;
  private byte[] window = new byte[0];
  private long windowStart;
  private long windowEnd;

  /** A read has failed below this offset, so there blocks are read one at a time. */
  private long suspectEnd;

  BlockReader(JournalStorage storage, long salt) {
    this.storage = storage;
    this.salt = salt;
  }

  boolean isAllocated(long offsetBytes) {
    return offsetBytes <= storage.endBytes() - BLOCK_BYTES;
  }

  /** The valid block at an offset, or null when there is none. */
  @Nullable Block read(long offsetBytes) {
    if (offsetBytes < windowStart || offsetBytes >= windowEnd) {
      if (!isAllocated(offsetBytes)) {
        return null;
      }
      fill(offsetBytes);
    }
    return Block.decode(window, (int) (offsetBytes - windowStart), salt, offsetBytes);
  }

  /** Like {@link #read}, but an I/O error gives null. For unneeded blocks past the stream's end. */
  @Nullable Block readIfPossible(long offsetBytes) {
    try {
      return read(offsetBytes);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.IO) {
        throw e;
      }
      return null;
    }
  }

  /** Whether the block that {@link #read} has just refused was written to follow this checksum. */
  boolean wasMeantToFollow(long offsetBytes, long previous) {
    return isAllocated(offsetBytes)
        && Block.wasMeantToFollow(window, (int) (offsetBytes - windowStart), previous);
  }

  /** Makes the next read go to the storage. */
  void dropReadAhead() {
    windowEnd = windowStart;
  }

  private void fill(long offsetBytes) {
    int wanted = offsetBytes < suspectEnd ? BLOCK_BYTES : WINDOW_BYTES;
    int length = (int) Math.min(wanted, storage.endBytes() - offsetBytes);
    length -= length % BLOCK_BYTES;
    if (window.length < length) {
      window = new byte[length];
    }
    dropReadAhead();
    try {
      storage.read(offsetBytes, ByteBuffer.wrap(window, 0, length));
    } catch (FxfsException e) {
      // The device refuses a whole read for one bad sector, which the stream may not even reach.
      suspectEnd = Math.max(suspectEnd, offsetBytes + length);
      length = BLOCK_BYTES;
      storage.read(offsetBytes, ByteBuffer.wrap(window, 0, length));
    }
    windowStart = offsetBytes;
    windowEnd = offsetBytes + length;
  }
}
