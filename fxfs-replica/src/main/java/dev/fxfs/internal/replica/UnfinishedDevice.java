package dev.fxfs.internal.replica;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.EndSlots;
import dev.fxfs.internal.store.format.Superblocks;
import java.nio.ByteBuffer;
import java.util.NavigableMap;
import java.util.TreeMap;

/**
 * Keeps the superblocks in memory until {@link #finish}. However a restore ends before that, even
 * by a kill or a power cut, the device holds no file system, and so needs no flush.
 */
public final class UnfinishedDevice implements BlockDevice {
  private final BlockDevice device;

  @GuardedBy("this")
  private final NavigableMap<Long, byte[]> withheld = new TreeMap<>();

  /** Erases what the device holds. */
  public UnfinishedDevice(BlockDevice device) {
    this.device = device;
    new Superblocks(device).erase();
  }

  public synchronized void finish() {
    device.flush();
    new Superblocks(device).write(new Superblocks(this).read().newest());
    // File data that only looked like an anchor.
    withheld.forEach(
        (at, block) -> {
          if (!isInSlot(at / BLOCK_BYTES)) {
            device.write(at, ByteBuffer.wrap(block));
          }
        });
    device.flush();
  }

  @Override
  public long sizeBytes() {
    return device.sizeBytes();
  }

  @Override
  public boolean isReadOnly() {
    return device.isReadOnly();
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    ByteBuffer view = into.slice();
    device.read(offsetBytes, into);
    synchronized (this) {
      withheld
          .subMap(offsetBytes, offsetBytes + view.remaining())
          .forEach((at, block) -> view.put((int) (at - offsetBytes), block));
    }
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    long first = offsetBytes / BLOCK_BYTES;
    if (!isInSlot(first) && !isAnchor(first, from)) {
      synchronized (this) {
        // The blocks of a withheld anchor may have been freed, and given to a file.
        withheld.subMap(offsetBytes, offsetBytes + from.remaining()).clear();
      }
      device.write(offsetBytes, from);
      return;
    }
    synchronized (this) {
      for (long at = offsetBytes; from.hasRemaining(); at += BLOCK_BYTES) {
        byte[] block = new byte[BLOCK_BYTES];
        from.get(block);
        withheld.put(at, block);
      }
    }
  }

  private static boolean isInSlot(long block) {
    return Superblocks.SLOTS.stream().anyMatch(slot -> block >= slot.start() && block < slot.end());
  }

  /** Without their anchor, the superblocks at the end cannot be found. */
  private static boolean isAnchor(long block, ByteBuffer from) {
    if (from.remaining() != BLOCK_BYTES) {
      return false;
    }
    byte[] bytes = new byte[BLOCK_BYTES];
    from.get(from.position(), bytes);
    return EndSlots.decodeAnchor(bytes, block) != null;
  }

  @Override
  public void flush() {}

  /** Whoever opened the underlying device closes it. */
  @Override
  public void close() {}
}
