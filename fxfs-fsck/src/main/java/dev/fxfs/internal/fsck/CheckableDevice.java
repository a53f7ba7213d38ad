package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import java.nio.ByteBuffer;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import org.jspecify.annotations.Nullable;

/**
 * Goes between an engine and its device, so that the device can be checked while the engine writes.
 * The check reads the device as it was at one moment, which is what a kill would have left.
 * Thread-safe.
 */
public final class CheckableDevice implements BlockDevice {
  private final BlockDevice device;

  /** Writes share it, so that none is under way at the moment that a check reads. */
  private final ReadWriteLock writes = new ReentrantReadWriteLock();

  private volatile @Nullable FrozenView view;

  public CheckableDevice(BlockDevice device) {
    this.device = device;
  }

  /** Checks the writes that have returned. A second check waits for the first. */
  public synchronized Report check(Fsck.Options options) {
    try (FrozenView frozen = freeze(options)) {
      try {
        return Fsck.check(frozen, options);
      } finally {
        // A block that was not saved looks like damage, so this replaces the check's outcome.
        frozen.requireWhole();
      }
    } finally {
      view = null;
    }
  }

  private FrozenView freeze(Fsck.Options options) {
    writes.writeLock().lock();
    try {
      FrozenView frozen = new FrozenView(device, options.newScratchSpace());
      view = frozen;
      return frozen;
    } finally {
      writes.writeLock().unlock();
    }
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    writes.readLock().lock();
    try {
      FrozenView frozen = view;
      if (frozen != null) {
        frozen.save(offsetBytes, from.remaining());
      }
      device.write(offsetBytes, from);
    } finally {
      writes.readLock().unlock();
    }
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    device.read(offsetBytes, into);
  }

  @Override
  public void flush() {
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
  public boolean isImage() {
    return device.isImage();
  }

  @Override
  public void close() {
    device.close();
  }

  @Override
  public String toString() {
    return device.toString();
  }
}
