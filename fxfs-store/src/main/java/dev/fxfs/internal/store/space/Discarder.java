package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.BlockRange;

/** Tells the device that a range holds nothing worth keeping. A failure is an FxfsException. */
public interface Discarder {
  void discard(long offsetBytes, long lengthBytes);

  default void discard(BlockRange range) {
    discard(range.start() * BlockDevice.BLOCK_BYTES, range.count() * BlockDevice.BLOCK_BYTES);
  }
}
