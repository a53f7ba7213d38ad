package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.Maintenance;
import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.SnapshotRecord;
import dev.fxfs.internal.store.format.Time;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.time.Clock;
import java.util.ArrayList;
import java.util.List;

/** Takes and deletes snapshots, and rolls back to them. Thread-safe. */
public final class SnapshotAdmin {
  /** Each takes a few hundred bytes of memory, and some of each mount's time. */
  public static final int MAX_SNAPSHOTS = 16_384;

  /** In addition to users' snapshots. Each owner needs three at most. */
  public static final int MAX_REPLICATION_SNAPSHOTS = 64;

  private final Volumes volumes;
  private final RootStore root;
  private final TransactionLog log;
  private final Maintenance maintenance;
  private final FullDiskHandler fullDisk;
  private final SnapshotRemoval removal;
  private final Rollback rollback;
  private final Clock clock;

  /** A snapshot whose epoch is closed, and the job that cleans up if it is never stored. */
  private record Pending(VolumeSnapshot snapshot, long jobId) {}

  public SnapshotAdmin(
      Volumes volumes,
      RootStore root,
      TransactionLog log,
      Maintenance maintenance,
      FullDiskHandler fullDisk,
      SnapshotRemoval removal,
      Rollback rollback,
      Clock clock) {
    this.volumes = volumes;
    this.root = root;
    this.log = log;
    this.maintenance = maintenance;
    this.fullDisk = fullDisk;
    this.removal = removal;
    this.rollback = rollback;
    this.clock = clock;
  }

  /** Takes a snapshot that holds every change that had committed at the call. */
  @CanIgnoreReturnValue
  public VolumeSnapshot create(String volumeName, String name) {
    VolumeNames.check("snapshot", name);
    synchronized (volumes) {
      Volume volume = volumes.get(volumeName);
      checkFree(volume, name);
      checkCount(volume.lineage());
      return makeRoomAndTake(volume, name);
    }
  }

  /** Fails with NO_SPACE unless a volume may have another user's snapshot. */
  public static void checkCount(Lineage lineage) {
    if (lineage.snapshots().size() - lineage.replicationSnapshots().size() >= MAX_SNAPSHOTS) {
      throw new FxfsException(
          ErrorCode.NO_SPACE, "a volume has at most " + MAX_SNAPSHOTS + " snapshots");
    }
  }

  /** Renames a snapshot that is not in use. Its copies still know it. */
  public void rename(String volumeName, String name, String newName) {
    VolumeNames.check("snapshot", name);
    VolumeNames.check("snapshot", newName);
    synchronized (volumes) {
      Volume volume = volumes.get(volumeName);
      VolumeSnapshot snapshot = volume.snapshot(name);
      checkFree(volume, newName);
      volumes.checkUnused(snapshot.record().treeId(), "the snapshot " + name);
      log.run(
          transaction ->
              transaction.put(
                  root.tree(), snapshot.key(), snapshot.record().withName(newName).encode()));
      log.runBetweenCommits(() -> volumes.refresh(volume, volume.record()));
    }
    maintenance.sync();
  }

  private static void checkFree(Volume volume, String name) {
    if (volume.lineage().find(name) != null) {
      throw new FxfsException(
          ErrorCode.EXISTS,
          "the volume " + volume.name() + " has a snapshot named " + name + " already");
    }
  }

  /**
   * Takes a replication snapshot. Users do not see it, and it is deleted when it would block a
   * rollback or a volume's deletion, or when the disk is full.
   */
  public VolumeSnapshot createForReplication(long volumeId, String owner) {
    VolumeNames.checkOwner(owner);
    synchronized (volumes) {
      Volume volume = volumes.get(volumeId);
      if (volume.lineage().replicationSnapshots().size() >= MAX_REPLICATION_SNAPSHOTS) {
        throw new FxfsException(
            ErrorCode.NO_SPACE,
            "a volume has at most " + MAX_REPLICATION_SNAPSHOTS + " hidden snapshots");
      }
      return makeRoomAndTake(volume, VolumeSnapshot.INTERNAL_PREFIX + owner);
    }
  }

  /** Deletes a replication snapshot. Does nothing if it is already gone. */
  public void deleteForReplication(VolumeSnapshot snapshot) {
    synchronized (volumes) {
      if (volumes.lineageOf(snapshot.volumeId()) != null) {
        removal.deleteAll(volumes.get(snapshot.volumeId()), List.of(snapshot));
      }
    }
  }

  /** The space comes back in the background. A full disk does not refuse this. */
  public void delete(String volumeName, String name) {
    delete(volumeName, List.of(name));
  }

  /** Deletes none of them if one cannot be. */
  public void delete(String volumeName, List<String> names) {
    List<VolumeSnapshot> snapshots;
    synchronized (volumes) {
      Volume volume = volumes.get(volumeName);
      snapshots = names.stream().distinct().map(volume::snapshot).toList();
      removal.deleteAll(volume, snapshots);
    }
    snapshots.forEach(volumes.readGuard()::announceDeletion);
  }

  /** Fails as {@link #delete} would. */
  public void checkDeletable(String volumeName, String name) {
    synchronized (volumes) {
      removal.checkDeletable(List.of(volumes.get(volumeName).snapshot(name)));
    }
  }

  /**
   * Rolls back a volume that nobody uses. The snapshot stays. Newer snapshots make it fail, unless
   * {@code deleteNewer}.
   */
  public void rollback(String volumeName, String name, boolean deleteNewer) {
    synchronized (volumes) {
      Volume volume = volumes.get(volumeName);
      rollback.run(volume, volume.snapshot(name), deleteNewer);
    }
  }

  private VolumeSnapshot makeRoomAndTake(Volume volume, String name) {
    fullDisk.checkRoom(0, "a snapshot");
    return fullDisk.retryAfterFreeingSpace(() -> take(volume, name));
  }

  private VolumeSnapshot take(Volume volume, String name) {
    List<Pending> pending = new ArrayList<>(1);
    try {
      maintenance.flushAt(
          volume.tree(),
          () -> pending.add(closeEpoch(volume, name)),
          () -> store(volume, pending.get(0)));
    } catch (RuntimeException e) {
      pending.forEach(failed -> removal.forget(volume, failed.snapshot, failed.jobId));
      throw e;
    }
    maintenance.sync();
    maintenance.layerAdded();
    volumes.readGuard().allow(pending.get(0).snapshot);
    return pending.get(0).snapshot;
  }

  /** Called between commits. */
  private Pending closeEpoch(Volume volume, String name) {
    long volumeId = volume.tree().id();
    VolumeRecord record = volume.record().inNextEpoch();
    Time now = Time.of(clock.instant());
    Pending pending =
        log.call(
            transaction -> {
              root.putVolume(transaction, volumeId, record);
              SnapshotRecord taken =
                  new SnapshotRecord(
                      name,
                      root.newId(transaction),
                      log.position(),
                      volume.objects().lastObjectId(),
                      now);
              JobRecord cleanUp =
                  JobRecord.Sweep.of(volumeId, record.epoch(), record.epoch(), false);
              return new Pending(
                  new VolumeSnapshot(volumeId, record.epoch() - 1, taken),
                  root.addJob(transaction, cleanUp));
            });
    volume.setRecord(record);
    volume.retention().setLineage(volume.lineage().with(pending.snapshot));
    return pending;
  }

  private void store(Volume volume, Pending pending) {
    // A write in place may have seen the old lineage, and cannot be rerun, so wait for it to end.
    log.awaitWriters();
    log.run(
        transaction -> {
          long volumeId = volume.tree().id();
          if (volume.space().available() < root.layers().blocksToRetain(transaction, volumeId)) {
            throw FullDiskHandler.noRoom("a snapshot");
          }
          VolumeSnapshot snapshot = pending.snapshot;
          root.layers().shareAll(transaction, volumeId, snapshot.record().treeId(), true);
          transaction.put(root.tree(), snapshot.key(), snapshot.record().encode());
          transaction.delete(root.tree(), new Key.Job(pending.jobId).encode());
        });
  }
}
