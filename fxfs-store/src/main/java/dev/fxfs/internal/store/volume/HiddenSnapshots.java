package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.store.snapshot.Lineage;
import dev.fxfs.internal.store.snapshot.Snapshot;
import dev.fxfs.internal.store.transaction.Ballast;
import java.util.function.Predicate;

/** Lets go of the hidden snapshots of replication when the disk is full. Thread-safe. */
final class HiddenSnapshots implements Ballast {
  private final Volumes volumes;
  private final SnapshotAdmin admin;

  /** A deletion's own transaction may find the disk full. */
  @GuardedBy("volumes")
  private boolean dropping;

  HiddenSnapshots(Volumes volumes, Workshop workshop) {
    this.volumes = volumes;
    admin = new SnapshotAdmin(volumes, workshop);
  }

  @Override
  public long mark() {
    return volumes.gate().turns();
  }

  @Override
  public boolean dropSince(long mark) {
    // The volumes' lock comes first. A graveyard keeps a refused step, and tries it again later.
    if (volumes.grounds().draining().isHeldByCurrentThread() || hasNeverHadOne()) {
      return false;
    }
    synchronized (volumes) {
      if (dropping) {
        return false;
      }
      dropping = true;
      try {
        deleteEach(one -> !Lineage.isTemporary(one));
      } finally {
        dropping = false;
      }
      return mark() != mark;
    }
  }

  /**
   * Deletes those that a repair has taken from their owners, or whose command a crash has ended.
   */
  void dropDisowned() {
    deleteEach(one -> one.owner() == null || Lineage.isTemporary(one));
  }

  private void deleteEach(Predicate<Snapshot> doomed) {
    synchronized (volumes) {
      for (Volume volume : volumes.all()) {
        admin.deleteAll(volume, volume.lineage().hidden().stream().filter(doomed).toList());
      }
    }
  }

  private boolean hasNeverHadOne() {
    return volumes.all().stream().allMatch(volume -> volume.lineage().hidden().isEmpty())
        && mark() == 0;
  }
}
