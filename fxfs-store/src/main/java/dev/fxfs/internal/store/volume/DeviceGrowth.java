package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ExtensibleDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.Checkpointer;
import dev.fxfs.internal.store.space.Allocator;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Takes more of the device into use, on request or because the file system is full. The device is
 * enlarged durably before a superblock names the new size, and all superblocks name it before a new
 * block is used. Thread-safe.
 *
 * <p>A full disk is met under the locks of the volumes and the cleanup. So this class takes only
 * the checkpointer's lock, and leaves it to the {@link RedundancyKeeper} to move the end slots.
 */
public final class DeviceGrowth {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** 16 MiB. */
  private static final long MIN_STEP_BLOCKS = 4096;

  /** Each step follows a compaction and takes a checkpoint, so steps grow with the device. */
  private static final int STEP_DIVISOR = 4;

  private record Permission(ExtensibleDevice device, long maxBlocks) {}

  private final Allocator allocator;
  private final Checkpointer checkpointer;
  private final RedundancyKeeper redundancy;
  private volatile @Nullable Permission permission;

  public DeviceGrowth(Allocator allocator, Checkpointer checkpointer, RedundancyKeeper redundancy) {
    this.allocator = allocator;
    this.checkpointer = checkpointer;
    this.redundancy = redundancy;
  }

  /** From now on a full file system enlarges its device, up to this size. */
  public void allow(ExtensibleDevice device, long maxBytes) {
    permission = new Permission(device, maxBytes / BLOCK);
  }

  /** Takes the device's first blocks into use. Called with no lock of the engine held. */
  public void growTo(long deviceBlocks) {
    synchronized (this) {
      checkpointer.grow(deviceBlocks);
    }
    redundancy.deviceGrew();
  }

  /** The same, unless the file system has more already. */
  public void growToAtLeast(long deviceBlocks) {
    synchronized (this) {
      checkpointer.grow(Math.max(deviceBlocks, deviceBlocks()));
    }
    redundancy.deviceGrew();
  }

  long deviceBlocks() {
    return allocator.sizes().deviceBlocks();
  }

  /** The present size, or as much more as both the limit and the host's free space allow. */
  long reachableBlocks() {
    Permission allowed = permission;
    if (allowed == null) {
      return deviceBlocks();
    }
    Allocator.Space space = allocator.space();
    long onHost = space.data() + space.system() + allowed.device.hostFreeBytes() / BLOCK;
    return Math.max(deviceBlocks(), Math.min(allowed.maxBlocks, onHost));
  }

  /**
   * Grows by one step, unless another thread has since the device had {@code fullAtBlocks}. Returns
   * whether it is larger than that now.
   */
  boolean growBeyond(long fullAtBlocks) {
    Permission allowed = permission;
    if (allowed == null) {
      return false;
    }
    synchronized (this) {
      long present = deviceBlocks();
      if (present > fullAtBlocks) {
        return true;
      }
      long step = Math.max(MIN_STEP_BLOCKS, present / STEP_DIVISOR);
      long wanted = Math.min(allowed.maxBlocks, present + step);
      if (wanted <= present || !extend(allowed.device, wanted)) {
        return false;
      }
      checkpointer.grow(wanted);
    }
    redundancy.deviceGrewUnderLocks();
    return true;
  }

  /** A host that refuses the size leaves the file system full, with the remedies that it has. */
  private boolean extend(ExtensibleDevice device, long blocks) {
    try {
      device.extendTo(blocks * BLOCK);
      return true;
    } catch (FxfsException e) {
      LoggerFactory.getLogger(DeviceGrowth.class).warn("The image cannot grow: {}", e.getMessage());
      return false;
    }
  }
}
