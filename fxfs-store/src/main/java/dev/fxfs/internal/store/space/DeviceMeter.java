package dev.fxfs.internal.store.space;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Counters;
import dev.fxfs.internal.store.tree.DamageListener;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * All of the engine's I/O passes through here. It counts bytes and errors, and makes a failed flush
 * permanent. Thread-safe.
 */
public final class DeviceMeter {
  private final BlockDevice device;
  private final Health health;
  private final Counters counters = new Counters();
  private final FailingRegions failingRegions = new FailingRegions();
  private final JournalRewrites rewrites = new JournalRewrites();
  private final Object flushLock = new Object();

  @GuardedBy("flushLock")
  private @Nullable FxfsException flushFailure;

  public DeviceMeter(BlockDevice device, Health health) {
    this.device = device;
    this.health = health;
  }

  public Health health() {
    return health;
  }

  public FailingRegions failingRegions() {
    return failingRegions;
  }

  public Counters counters() {
    return counters;
  }

  /** The device, with the bytes written through this view added to {@code purpose}. */
  public BlockDevice view(Counter purpose) {
    return new View(purpose);
  }

  private void flushDevice() {
    synchronized (flushLock) {
      if (flushFailure != null) {
        throw flushFailure.in("an earlier flush failed");
      }
      try {
        rewrites.flushing();
        device.flush();
        counters.add(Counter.FLUSHES, 1);
      } catch (FxfsException e) {
        flushFailure = e;
        counters.add(Counter.FLUSH_ERRORS, 1);
        health.fail("the device failed a flush", e);
        throw e;
      }
    }
  }

  private final class View implements BlockDevice, DamageListener {
    private final Counter purpose;
    private final BlockDevice target;

    View(Counter purpose) {
      this.purpose = purpose;
      target = device instanceof ItemizedDevice itemized ? itemized.forPurpose(purpose) : device;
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
    public void read(long offsetBytes, ByteBuffer into) {
      int bytes = into.remaining();
      try {
        device.read(offsetBytes, into);
      } catch (FxfsException e) {
        counters.add(Counter.READ_ERRORS, 1);
        blame(offsetBytes, bytes);
        throw e;
      }
    }

    private void blame(long offsetBytes, int bytes) {
      long first = offsetBytes / BLOCK_BYTES;
      if (failingRegions.isInOneRegion(first, (offsetBytes + bytes - 1) / BLOCK_BYTES)) {
        failingRegions.report(first);
      }
    }

    @Override
    public void damaged(long deviceBlock) {
      failingRegions.report(deviceBlock);
    }

    @Override
    public void recovered(FxfsException problem) {
      counters.addDamage(problem);
    }

    @Override
    public void write(long offsetBytes, ByteBuffer from) {
      int bytes = from.remaining();
      try {
        target.write(offsetBytes, from);
      } catch (FxfsException e) {
        boolean hostFull = e.code() == ErrorCode.NO_SPACE;
        if (hostFull && (purpose == Counter.DATA_BYTES || purpose == Counter.LAYER_BYTES)) {
          throw e;
        }
        counters.add(Counter.WRITE_ERRORS, 1);
        if (e.code() == ErrorCode.IO) {
          blame(offsetBytes, bytes);
        }
        // The journal and the superblocks cannot be written elsewhere, so a full host is an I/O
        // error for them.
        throw hostFull ? new FxfsException(ErrorCode.IO, String.valueOf(e.getMessage()), e) : e;
      }
      int repeated =
          purpose == Counter.JOURNAL_BYTES ? rewrites.repeatedBytes(offsetBytes, bytes) : 0;
      counters.add(purpose, bytes - repeated);
    }

    @Override
    public void flush() {
      flushDevice();
    }

    /** The device belongs to whoever opened it. */
    @Override
    public void close() {}
  }
}
