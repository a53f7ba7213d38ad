package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;

/**
 * Blocks that are valid for a stream at offsets which it has yet to reach. They are left on a
 * device that was used, and then given an earlier copy of its file system which did not cover the
 * free space: a smaller image, or a sparse one. Replay would take their flush marks for proof of
 * damage, and a salvage would take their records.
 */
public final class StaleBlocks {
  /** Large enough to read at a disk's full speed. */
  private static final int WINDOW_BYTES = 256 * 1024;

  private StaleBlocks() {}

  /**
   * Durably erases those from {@code fromBytes} to the storage's end. Call it before that part
   * joins the stream. Where there are none, it only reads.
   */
  public static void erase(JournalStorage storage, long salt, long fromBytes) {
    long endBytes = storage.endBytes();
    byte[] window = new byte[(int) Math.min(WINDOW_BYTES, endBytes - fromBytes)];
    boolean erased = false;
    for (long start = fromBytes; start < endBytes; start += window.length) {
      int length = (int) Math.min(window.length, endBytes - start);
      erased |= eraseWithin(storage, salt, start, window, length);
    }
    if (erased) {
      storage.flush();
    }
  }

  /** Returns whether it has written. */
  private static boolean eraseWithin(
      JournalStorage storage, long salt, long offsetBytes, byte[] window, int length) {
    if (tryRead(storage, offsetBytes, ByteBuffer.wrap(window, 0, length))) {
      boolean found = hasAny(window, length, salt, offsetBytes);
      if (found) {
        storage.write(offsetBytes, ByteBuffer.allocate(length));
      }
      return found;
    }
    // One bad sector fails the whole read, and replay would still read its neighbours.
    boolean erased = false;
    for (int at = 0; length > BLOCK_BYTES && at < length; at += BLOCK_BYTES) {
      erased |= eraseWithin(storage, salt, offsetBytes + at, window, BLOCK_BYTES);
    }
    return erased;
  }

  /** A sector that cannot be read may still take a write, so it does not stop the journal. */
  private static boolean tryRead(JournalStorage storage, long offsetBytes, ByteBuffer into) {
    try {
      storage.read(offsetBytes, into);
      return true;
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.IO) {
        throw e;
      }
      return false;
    }
  }

  private static boolean hasAny(byte[] window, int length, long salt, long offsetBytes) {
    for (int at = 0; at < length; at += BLOCK_BYTES) {
      if (Block.isIntact(window, at, salt, offsetBytes + at)) {
        return true;
      }
    }
    return false;
  }
}
