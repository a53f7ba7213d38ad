package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.FailureDomains;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.Set;

/** A read-only view that retries failed reads, so that no transient error is taken for damage. */
final class RetryingDevice implements BlockDevice {
  private static final int ATTEMPTS = 3;

  private final BlockDevice device;
  private final boolean zerosOnFailure;
  private final Set<Long> unreadable = new HashSet<>();

  /** With {@code zerosOnFailure}, an unreadable block reads as zeros, which fail their checksum. */
  RetryingDevice(BlockDevice device, boolean zerosOnFailure) {
    this.device = device;
    this.zerosOnFailure = zerosOnFailure;
  }

  /** For each smallest region in which a read has failed, its first block. */
  Set<Long> unreadable() {
    return unreadable;
  }

  @Override
  public long sizeBytes() {
    return device.sizeBytes();
  }

  @Override
  public boolean isReadOnly() {
    return true;
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    int start = into.position();
    try {
      device.read(offsetBytes, into);
    } catch (FxfsException e) {
      for (int at = start; at < into.limit(); at += BLOCK_BYTES) {
        readBlock(offsetBytes + at - start, into.slice(at, BLOCK_BYTES));
      }
      into.position(into.limit());
    }
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    throw new FxfsException(ErrorCode.READ_ONLY, "an inspection writes nothing");
  }

  @Override
  public void flush() {
    device.flush();
  }

  @Override
  public void close() {}

  private void readBlock(long offsetBytes, ByteBuffer block) {
    for (int attempt = 1; attempt <= ATTEMPTS; attempt++) {
      try {
        device.read(offsetBytes, block.clear());
        return;
      } catch (FxfsException e) {
        unreadable.add(FailureDomains.of(0).regionOf(offsetBytes / BLOCK_BYTES));
        if (e.code() != ErrorCode.IO || (attempt == ATTEMPTS && !zerosOnFailure)) {
          throw e;
        }
      }
    }
    block.clear().put(new byte[BLOCK_BYTES]);
  }
}
