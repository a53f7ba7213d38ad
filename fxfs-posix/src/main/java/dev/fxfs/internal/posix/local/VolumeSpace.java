package dev.fxfs.internal.posix.local;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.posix.backend.SpaceUsage;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.volume.Volume;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;

/** Works out what {@code df} shows for a volume. Thread-safe. */
final class VolumeSpace {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** About what an empty file takes from the free space, its share of the reserve included. */
  private static final int INODE_BYTES = 512;

  /** A file that the kernel still refers to so long after its unlink is taken to be open. */
  private static final Duration MAX_FORGET_WAIT = Duration.ofMillis(250);

  /** After this, the answer leaves out what is still being deleted. */
  private static final Duration MAX_DELETION_WAIT = Duration.ofSeconds(3);

  private static final long POLL_NANOS = 200_000;

  private final Volume volume;
  private final InodeReferences references;
  private final long forgetNanos;

  VolumeSpace(Volume volume, InodeReferences references, Duration forgetDelay) {
    this.volume = volume;
    this.references = references;
    forgetNanos = Math.min(forgetDelay.toNanos(), MAX_FORGET_WAIT.toNanos());
  }

  /** The usage once the files that were removed before this call have returned their space. */
  SpaceUsage settled() {
    long start = System.nanoTime();
    while (references.hasOrphanWithBlocks(System.nanoTime() - forgetNanos, start)) {
      LockSupport.parkNanos(POLL_NANOS);
    }
    volume.awaitDeletions(MAX_DELETION_WAIT);
    return current();
  }

  /** The usage, without any wait. An image that grows by itself counts as grown. */
  SpaceUsage current() {
    long deviceBlocks = volume.reachableBlocks();
    Allocator.Space space = volume.spaceAt(deviceBlocks);
    Limit limit = volume.record().limit();
    long belowLimit =
        limit.bytes() == Limit.UNLIMITED.bytes()
            ? Long.MAX_VALUE
            : Math.max(0, limit.bytes() - volume.quotas().chargeOf(QuotaScope.VOLUME).bytes());
    // The space of metadata, with the room to compact it, is shown as used.
    long freeBytes = space.available() * BLOCK;
    long inodes = volume.tree().usage().objects();
    return new SpaceUsage(
        Math.min(space.capacity() * BLOCK, limit.bytes()),
        Math.min(freeBytes, belowLimit),
        Math.min(Math.min(freeBytes, belowLimit), volume.availableBlocksAt(deviceBlocks) * BLOCK),
        inodes,
        Math.max(0, Math.min(freeBytes / INODE_BYTES, limit.inodes() - inodes)));
  }
}
