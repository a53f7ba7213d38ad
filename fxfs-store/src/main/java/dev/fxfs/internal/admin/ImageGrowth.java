package dev.fxfs.internal.admin;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.ExtensibleDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Engine;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * Grows an image without a user's order. What follows the file system on a block device, or in a
 * longer file, may be in other use, so those stay as they are. Thread-safe.
 */
public final class ImageGrowth {
  private static final int CHUNK_BYTES = 1 << 20;

  private final Engine engine;

  /** Its monitor is the lock that {@link Admin#grow} takes. */
  private final ExtensibleDevice device;

  @GuardedBy("device")
  private boolean onDemand;

  private volatile long maxBytes = Long.MAX_VALUE;

  public ImageGrowth(Engine engine, ExtensibleDevice device) {
    this.engine = engine;
    this.device = device;
  }

  /** Makes the file system at least this large, as far as it may grow. */
  public void growTo(long deviceBytes) {
    synchronized (device) {
      long wanted = Math.min(deviceBytes, maxBytes);
      if (wanted > engine.info().deviceBytes() && engine.isWritable() && mayGrow()) {
        device.extendTo(wanted);
        engine.growToAtLeast(wanted);
      }
    }
  }

  /** Has the file system grow whenever it is full, or throws if it may not. */
  public void growOnDemand(long newMaxBytes) {
    synchronized (device) {
      if (!mayGrow()) {
        throw new FxfsException(
            ErrorCode.INVALID,
            device.isBlockDevice()
                ? "a block device cannot grow by itself"
                : "other data follows the file system in its file, so it cannot grow by itself");
      }
      engine.growOnDemand(device, newMaxBytes);
      onDemand = true;
      maxBytes = newMaxBytes - newMaxBytes % BlockDevice.BLOCK_BYTES;
    }
  }

  /** A crash while an image grows leaves zeros after its file system. */
  @GuardedBy("device")
  private boolean mayGrow() {
    return onDemand || (!device.isBlockDevice() && isBlankFrom(engine.info().deviceBytes()));
  }

  private boolean isBlankFrom(long offsetBytes) {
    device.refreshSize();
    long endBytes = device.sizeBytes() - device.sizeBytes() % BlockDevice.BLOCK_BYTES;
    for (long at = offsetBytes; at < endBytes; at += CHUNK_BYTES) {
      ByteBuffer chunk = ByteBuffer.allocate((int) Math.min(CHUNK_BYTES, endBytes - at));
      device.read(at, chunk);
      if (!Arrays.equals(chunk.array(), new byte[chunk.capacity()])) {
        return false;
      }
    }
    return true;
  }
}
