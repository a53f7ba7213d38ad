package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.store.transaction.Ballast;

/** Lets go of every hidden snapshot when the disk is full. Thread-safe. */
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
        volumes.all().forEach(volume -> admin.deleteAll(volume, volume.lineage().hidden()));
      } finally {
        dropping = false;
      }
      return mark() != mark;
    }
  }

  /** Deletes those that a repair has taken from their owners. */
  void dropDisowned() {
    synchronized (volumes) {
      for (Volume volume : volumes.all()) {
        admin.deleteAll(
            volume, volume.lineage().hidden().stream().filter(one -> one.owner() == null).toList());
      }
    }
  }

  private boolean hasNeverHadOne() {
    return volumes.all().stream().allMatch(volume -> volume.lineage().hidden().isEmpty())
        && mark() == 0;
  }
}
