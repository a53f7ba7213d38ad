package dev.fxfs.internal.tests.faults;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import java.nio.ByteBuffer;
import java.util.BitSet;

/** A sparse image on a host with limited space. Thread-safe. */
final class HostedImage implements BlockDevice {
  private final SimulatedDevice device;
  private final BitSet backed = new BitSet();
  private long backedBytes;
  private long peakBytes;
  private long limitBytes = Long.MAX_VALUE;

  HostedImage(long sizeBytes) {
    device = new SimulatedDevice(sizeBytes);
    Mount.format(this);
  }

  SimulatedDevice device() {
    return device;
  }

  /** What the image takes on its host. */
  synchronized long backedBytes() {
    return backedBytes;
  }

  synchronized long peakBytes() {
    return peakBytes;
  }

  synchronized void leaveFree(long bytes) {
    limitBytes = backedBytes + bytes;
  }

  synchronized void punch(long offsetBytes, long lengthBytes) {
    int end = (int) ((offsetBytes + lengthBytes) / BLOCK_BYTES);
    int block = backed.nextSetBit((int) (offsetBytes / BLOCK_BYTES));
    for (; block >= 0 && block < end; block = backed.nextSetBit(block)) {
      device.write((long) block * BLOCK_BYTES, ByteBuffer.allocate(BLOCK_BYTES));
      backed.clear(block);
      backedBytes -= BLOCK_BYTES;
    }
  }

  @Override
  public long sizeBytes() {
    return device.sizeBytes();
  }

  @Override
  public boolean isReadOnly() {
    return false;
  }

  @Override
  public boolean isImage() {
    return true;
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    device.read(offsetBytes, into);
  }

  /** Writes as far as there is room, as a host does. */
  @Override
  public synchronized void write(long offsetBytes, ByteBuffer from) {
    for (int block = (int) (offsetBytes / BLOCK_BYTES); from.hasRemaining(); block++) {
      if (!backed.get(block)) {
        if (backedBytes >= limitBytes) {
          throw new FxfsException(ErrorCode.NO_SPACE, "No space left on device");
        }
        backed.set(block);
        backedBytes += BLOCK_BYTES;
        peakBytes = Math.max(peakBytes, backedBytes);
      }
      device.write((long) block * BLOCK_BYTES, from.slice(from.position(), BLOCK_BYTES));
      from.position(from.position() + BLOCK_BYTES);
    }
  }

  @Override
  public void flush() {
    device.flush();
  }

  @Override
  public void close() {}
}
