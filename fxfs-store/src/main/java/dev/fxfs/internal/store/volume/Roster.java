package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.forest.Forest;
import dev.fxfs.internal.store.forest.StoredTree;
import dev.fxfs.internal.store.record.VolumeRecord;
import dev.fxfs.internal.store.transaction.Ballast;
import dev.fxfs.internal.store.transaction.Transaction;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Function;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Takes volumes into service and out of it. Called under the package's lock. */
final class Roster {
  private final Volumes volumes;
  private final Workshop workshop;
  private final Forest forest;

  Roster(Volumes volumes, Workshop workshop) {
    this.volumes = volumes;
    this.workshop = workshop;
    forest = volumes.grounds().forest();
  }

  /** Finishes what a crash or a rollback left undone in a volume, and has its graveyard drained. */
  void enlist(Volume volume) {
    volume.graveyard().releaseLeftovers();
    workshop.maintenance().watch(volume.graveyard());
    volume.blobs().buckets().start();
    workshop.maintenance().watch(volume.blobs().buckets());
    if (!volume.record().limit().isUnlimited()) {
      workshop.startCounting(volume);
    }
    try {
      volume.projects().finish();
    } catch (FxfsException e) {
      logger()
          .warn(
              "The projects of {} are left for the next mount: {}", volume.name(), e.getMessage());
    }
    if (volume.record().encrypted()) {
      try {
        volumes.slotsOf(volume).mend();
      } catch (FxfsException e) {
        logger()
            .warn("A copy of the key of {} cannot be mended: {}", volume.name(), e.getMessage());
      }
    }
  }

  /** Commits {@code work}, which may change {@code tree} and gives the record of its volume. */
  Volume open(StoredTree tree, Function<Transaction, VolumeRecord> work) {
    forest.add(tree);
    VolumeRecord record;
    try {
      record = workshop.log().transactions().call(work);
    } catch (RuntimeException e) {
      forest.remove(tree);
      throw e;
    }
    return orFail(() -> volumes.add(tree, record));
  }

  /**
   * Runs {@code work}, which ends a volume that nobody uses, once all of that is in its manifest.
   */
  <T> T close(Volume volume, Supplier<T> work) {
    volumes.checkUnused(volume.tree().id(), "the volume " + volume.name());
    ReentrantLock draining = volumes.grounds().draining();
    draining.lock();
    try {
      return workshop
          .housekeeper()
          .whileStill(
              volume.tree(),
              () -> {
                T result = work.get();
                volume.graveyard().abandon();
                workshop.maintenance().unwatch(volume.graveyard());
                volume.blobs().buckets().abandon();
                workshop.maintenance().unwatch(volume.blobs().buckets());
                forest.remove(volume.tree());
                return result;
              });
    } finally {
      draining.unlock();
    }
  }

  /** Fails with NO_SPACE unless users' data could take this many blocks, after all is reclaimed. */
  void checkRoom(long blocks, String what) {
    Ballast ballast = workshop.maintenance().ballast();
    long mark = ballast.mark();
    if (!hasRoom(blocks) && !(ballast.dropSince(mark) && hasRoom(blocks))) {
      throw noRoom(what);
    }
    if (volumes.grounds().allocator().freeBlocks() <= blocks + KeySlots.SLOTS) {
      workshop.maintenance().releaseHeld();
    }
  }

  private boolean hasRoom(long blocks) {
    Backing backing = volumes.grounds().backing();
    if (backing.space().available() <= blocks) {
      workshop.maintenance().drainGraveyards();
      workshop.maintenance().shrinkMetadata();
    }
    return backing.space().available() > blocks;
  }

  static FxfsException noRoom(String what) {
    return new FxfsException(ErrorCode.NO_SPACE, "the file system is too full for " + what);
  }

  /** For what follows a commit: if it fails, memory no longer matches the journal. */
  <T> T orFail(Supplier<T> work) {
    try {
      return work.get();
    } catch (RuntimeException e) {
      workshop.log().health().fail("a volume could not be opened", e);
      throw e;
    }
  }

  private static Logger logger() {
    return LoggerFactory.getLogger(Roster.class);
  }
}
