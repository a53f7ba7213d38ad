package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.Maintenance;
import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.node.TransactionAttempts;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.Claim;
import dev.fxfs.internal.store.space.SpaceShortage;
import java.util.function.Supplier;

/**
 * Reclaims space before a full disk refuses work. An image that may grow does so before replication
 * snapshots are deleted. Called with no object locked. Thread-safe.
 */
public final class FullDiskHandler {
  /** How often an overwrite reclaims space again because other work took what it had reclaimed. */
  private static final int MAX_OVERWRITE_ROUNDS = 8;

  private final Allocator allocator;
  private final TransactionLog log;
  private final Maintenance maintenance;
  private final Cleanup cleanup;
  private final SnapshotRemoval snapshots;
  private final DeviceGrowth growth;

  /** From cheap to costly. */
  private enum Remedy {
    DRAIN,
    SHRINK,
    FORCE,
    NONE
  }

  public FullDiskHandler(
      Allocator allocator,
      TransactionLog log,
      Maintenance maintenance,
      Cleanup cleanup,
      SnapshotRemoval snapshots,
      DeviceGrowth growth) {
    this.growth = growth;
    this.allocator = allocator;
    this.log = log;
    this.maintenance = maintenance;
    this.cleanup = cleanup;
    this.snapshots = snapshots;
  }

  static FxfsException noRoom(String what) {
    return new FxfsException(
        ErrorCode.NO_SPACE,
        "the file system is too full for " + what,
        SpaceShortage.of(Claim.DATA));
  }

  DeviceGrowth growth() {
    return growth;
  }

  Remedies remediesFor(TransactionAttempts attempts) {
    return new Remedies(attempts);
  }

  /** Fails with NO_SPACE unless users' data could take this many blocks, after all is reclaimed. */
  void checkRoom(long blocks, String what) {
    long deletionsBefore = snapshots.deletionCounter();
    if (!hasRoom(blocks) && !(snapshots.deleteForSpace(deletionsBefore) && hasRoom(blocks))) {
      throw noRoom(what);
    }
    if (allocator.freeBlocks() <= blocks + KeySlots.SLOTS) {
      maintenance.releaseHeld();
    }
  }

  /**
   * Runs {@code work} again if the device can grow, or if it lacks space that replication snapshots
   * were holding.
   */
  <T> T retryAfterFreeingSpace(Supplier<T> work) {
    long deletionsBefore = snapshots.deletionCounter();
    while (true) {
      long deviceBlocks = growth.deviceBlocks();
      try {
        return work.get();
      } catch (FxfsException e) {
        if (e.getCause() instanceof SpaceShortage shortage && grows(shortage, deviceBlocks)) {
          continue;
        }
        if (e.code() != ErrorCode.NO_SPACE || !snapshots.deleteForSpace(deletionsBefore)) {
          throw e;
        }
        reclaim();
        return work.get();
      }
    }
  }

  private boolean grows(SpaceShortage shortage, long fullAtBlocks) {
    return shortage.needsLargerDevice() && growth.growBeyond(fullAtBlocks);
  }

  private boolean hasRoom(long blocks) {
    if (allocator.space().available() <= blocks) {
      reclaim();
    }
    while (true) {
      long deviceBlocks = growth.deviceBlocks();
      if (allocator.space().available() > blocks) {
        return true;
      } else if (!growth.growBeyond(deviceBlocks)) {
        return false;
      }
    }
  }

  private void reclaim() {
    cleanup.drain();
    maintenance.shrinkMetadata();
  }

  /** How far one piece of work has got through the remedies. One thread. */
  final class Remedies {
    private final TransactionAttempts attempts;
    private Remedy next = Remedy.DRAIN;
    private long deletionsBefore;
    private long commitsAtDrain;
    private int rounds;

    /** The device's size before the last run. */
    private long deviceBlocks;

    private Remedies(TransactionAttempts attempts) {
      this.attempts = attempts;
    }

    /** Makes room for the next run, or throws when no remedy is left. */
    void tryNext(SpaceShortage shortage) {
      if (next == Remedy.FORCE
          && shortage.isForOverwrite()
          && log.userCommits() != commitsAtDrain
          && ++rounds < MAX_OVERWRITE_ROUNDS) {
        next = Remedy.DRAIN;
      }
      if (next == Remedy.DRAIN) {
        deletionsBefore = snapshots.deletionCounter();
        commitsAtDrain = log.userCommits();
      }
      next = apply(shortage);
      deviceBlocks = growth.deviceBlocks();
      attempts.setShortage(next != Remedy.DRAIN || rounds > 0, next == Remedy.NONE);
    }

    private Remedy apply(SpaceShortage shortage) {
      if (shortage.fitsAfterCheckpoint()) {
        // This repeats only if other work took the blocks first, and so made progress.
        maintenance.releaseHeld();
        return next;
      }
      if (next == Remedy.DRAIN) {
        cleanup.drain();
        return Remedy.SHRINK;
      }
      if (next == Remedy.SHRINK) {
        maintenance.shrinkMetadata();
        return Remedy.FORCE;
      }
      if (grows(shortage, deviceBlocks)) {
        // This repeats until the work fits, or the device is at its limit.
        return Remedy.DRAIN;
      }
      if (snapshots.deleteForSpace(deletionsBefore)) {
        // This repeats only if another replication snapshot was taken meanwhile.
        return Remedy.DRAIN;
      }
      if (next == Remedy.FORCE && attempts.last().space().claim() == Claim.RELEASE) {
        return Remedy.NONE;
      }
      throw shortage.refusal();
    }
  }
}
