package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.List;
import java.util.function.Predicate;

/** Deletes snapshots on request, and replication snapshots when the disk is full. Thread-safe. */
public final class SnapshotRemoval {
  private static final long NO_JOB = 0;

  private final Volumes volumes;
  private final RootStore root;
  private final TransactionLog log;
  private final Cleanup cleanup;
  private final Drafts drafts;

  /** Prevents recursion, since a deletion's own transaction may find the disk full. */
  @GuardedBy("volumes")
  private boolean dropping;

  public SnapshotRemoval(
      Volumes volumes, RootStore root, TransactionLog log, Cleanup cleanup, Drafts drafts) {
    this.drafts = drafts;
    this.volumes = volumes;
    this.root = root;
    this.log = log;
    this.cleanup = cleanup;
  }

  /**
   * Deletes the replication snapshots that lost their owner in a repair, temporary ones that a
   * crash left, and the one that a copy received, once a user has changed the copy.
   */
  public void deleteOrphans() {
    deleteReplicationSnapshots(
        one ->
            one.owner() == null
                || Lineage.isTemporary(one)
                || (isReceived(one) && isOutdated(one)));
  }

  /**
   * Changes whenever a replication snapshot is deleted. The next drain frees the space of those
   * deleted before this call.
   */
  long deletionCounter() {
    return volumes.readGuard().deletionCounter();
  }

  /**
   * Deletes idle drafts, and the replication snapshots that nothing needs. Returns whether any
   * thread has deleted one since {@link #deletionCounter} gave {@code deletionsBefore}.
   */
  boolean deleteForSpace(long deletionsBefore) {
    // The volumes' lock must be taken before the cleanup lock. A graveyard retries a refused step
    // later anyway.
    if (cleanup.isHeld() || neverHadReplicationSnapshot()) {
      return false;
    }
    synchronized (volumes) {
      if (dropping) {
        return false;
      }
      dropping = true;
      try {
        drafts.discardIdle();
        deleteReplicationSnapshots(
            one ->
                !Lineage.isTemporary(one)
                    && !drafts.needs(one)
                    && (!isReceived(one) || isOutdated(one)));
      } finally {
        dropping = false;
      }
      return deletionCounter() != deletionsBefore;
    }
  }

  /** Deletes none of {@code snapshots} if one of them cannot be. */
  void deleteAll(Volume volume, List<VolumeSnapshot> snapshots) {
    checkDeletable(snapshots);
    snapshots.forEach(snapshot -> deleteOne(volume, snapshot));
  }

  void checkDeletable(List<VolumeSnapshot> snapshots) {
    for (VolumeSnapshot snapshot : snapshots) {
      volumes.checkUnused(snapshot.record().treeId(), "the snapshot " + snapshot.name());
      if (drafts.needs(snapshot)) {
        throw new FxfsException(
            ErrorCode.BUSY, "a transfer into this volume needs its snapshots; wait for it");
      }
      for (Volume other : volumes.all()) {
        if (other.record().origin() == snapshot.volumeId()
            && other.record().firstEpoch() == snapshot.epoch() + 1) {
          throw new FxfsException(
              ErrorCode.BUSY,
              "the volume "
                  + other.name()
                  + " was made from the snapshot "
                  + snapshot.name()
                  + "; delete it first");
        }
      }
    }
  }

  /** Takes a snapshot out of its volume, and starts the job that frees its space. */
  void forget(Volume volume, VolumeSnapshot snapshot, long sweepId) {
    if (snapshot.isInternal()) {
      volumes.readGuard().countDeletionStep();
    }
    log.runBetweenCommits(() -> volume.retention().setLineage(volume.lineage().without(snapshot)));
    cleanup.reclaimer().start(sweepId);
    if (snapshot.isInternal()) {
      volumes.readGuard().countDeletionStep();
    }
    cleanup.wake();
  }

  private void deleteOne(Volume volume, VolumeSnapshot snapshot) {
    drafts.discardIfFrom(snapshot);
    volumes.readGuard().revoke(snapshot);
    long jobId = volume.transactions().call(transaction -> remove(transaction, volume, snapshot));
    if (jobId != NO_JOB) {
      try {
        // Until this sync a crash could bring the snapshot back, so its blocks must not be
        // overwritten in place.
        volume.transactions().sync();
      } finally {
        forget(volume, snapshot, jobId);
      }
    }
  }

  /** Returns the job that frees its space. */
  private long remove(Transaction transaction, Volume volume, VolumeSnapshot snapshot) {
    // A full disk may have deleted a replication snapshot, even since the last run of this work.
    if (!volume.lineage().snapshots().contains(snapshot)) {
      return NO_JOB;
    }
    transaction.space().returnsSpace();
    long treeId = snapshot.record().treeId();
    for (long id : root.layers().manifestsOf(transaction, treeId, treeId).keySet()) {
      root.removeRetained(transaction, id);
    }
    transaction.delete(root.tree(), snapshot.key());
    return root.addJob(transaction, volume.lineage().sweepAfter(snapshot));
  }

  private void deleteReplicationSnapshots(Predicate<VolumeSnapshot> chosen) {
    synchronized (volumes) {
      for (Volume volume : volumes.all()) {
        deleteAll(volume, volume.lineage().replicationSnapshots().stream().filter(chosen).toList());
      }
    }
  }

  private static boolean isReceived(VolumeSnapshot snapshot) {
    return VolumeSnapshot.RECEIVED_OWNER.equals(snapshot.owner());
  }

  /** Until then it holds no data of its own, and the next transfer needs it. */
  private boolean isOutdated(VolumeSnapshot received) {
    try {
      return volumes.hasUserChanges(volumes.get(received.volumeId()), received);
    } catch (FxfsException damaged) {
      return false;
    }
  }

  private boolean neverHadReplicationSnapshot() {
    return volumes.drafts().isEmpty()
        && volumes.all().stream()
            .allMatch(volume -> volume.lineage().replicationSnapshots().isEmpty())
        && deletionCounter() == 0;
  }
}
