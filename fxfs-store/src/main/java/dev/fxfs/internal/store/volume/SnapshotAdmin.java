package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.forest.Shelf;
import dev.fxfs.internal.store.log.Log;
import dev.fxfs.internal.store.record.BucketId;
import dev.fxfs.internal.store.record.JobRecord;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.SnapshotRecord;
import dev.fxfs.internal.store.record.Time;
import dev.fxfs.internal.store.record.VolumeRecord;
import dev.fxfs.internal.store.snapshot.Lineage;
import dev.fxfs.internal.store.snapshot.Snapshot;
import dev.fxfs.internal.store.transaction.Ballast;
import dev.fxfs.internal.store.transaction.Transaction;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;

/** Takes and deletes snapshots, and rolls back to them. Thread-safe. */
public final class SnapshotAdmin {
  /** Each takes a few hundred bytes of memory, and some of each mount's time. */
  public static final int MAX_SNAPSHOTS = 16_384;

  /** Beside those. Each owner needs three at most. */
  public static final int MAX_HIDDEN = 64;

  private static final long NO_JOB = 0;

  private final Volumes volumes;
  private final Workshop workshop;
  private final Roster roster;
  private final Grounds grounds;
  private final Log log;
  private final Shelf shelf;

  /** A snapshot whose epoch is closed, and the job that cleans up if it is never stored. */
  private record Pending(Snapshot snapshot, long jobId) {}

  public SnapshotAdmin(Volumes volumes, Workshop workshop) {
    this.volumes = volumes;
    this.workshop = workshop;
    roster = new Roster(volumes, workshop);
    grounds = volumes.grounds();
    log = workshop.log();
    shelf = grounds.forest().shelf();
  }

  /** Takes a snapshot that holds every change that had committed at the call. */
  @CanIgnoreReturnValue
  public Snapshot create(String volumeName, String name) {
    Labels.check("snapshot", name);
    synchronized (volumes) {
      Volume volume = volumes.get(volumeName);
      Lineage lineage = volume.lineage();
      if (lineage.find(name) != null) {
        throw new FxfsException(
            ErrorCode.EXISTS,
            "the volume " + volumeName + " has a snapshot named " + name + " already");
      }
      if (lineage.snapshots().size() - lineage.hidden().size() >= MAX_SNAPSHOTS) {
        throw new FxfsException(
            ErrorCode.NO_SPACE, "a volume has at most " + MAX_SNAPSHOTS + " snapshots");
      }
      return makeRoomAndTake(volume, name);
    }
  }

  /** Takes one that users do not see, and that gives way to whatever it would be in the way of. */
  public Snapshot createHidden(long volumeId, String owner) {
    Labels.checkOwner(owner);
    synchronized (volumes) {
      Volume volume = volumes.get(volumeId);
      if (volume.lineage().hidden().size() >= MAX_HIDDEN) {
        throw new FxfsException(
            ErrorCode.NO_SPACE, "a volume has at most " + MAX_HIDDEN + " hidden snapshots");
      }
      Snapshot snapshot = makeRoomAndTake(volume, Snapshot.INTERNAL_PREFIX + owner);
      volumes.gate().open(snapshot);
      return snapshot;
    }
  }

  /** Does nothing if it is gone. */
  public void deleteHidden(Snapshot snapshot) {
    synchronized (volumes) {
      if (volumes.lineageOf(snapshot.volumeId()) != null) {
        deleteAll(volumes.get(snapshot.volumeId()), List.of(snapshot));
      }
    }
  }

  /** The space comes back in the background. A full disk does not refuse this. */
  public void delete(String volumeName, String name) {
    synchronized (volumes) {
      Volume volume = volumes.get(volumeName);
      deleteAll(volume, List.of(volume.snapshot(name)));
    }
  }

  /** Gives a volume that nobody uses the state of a snapshot, which stays. Newer ones cannot. */
  public void rollback(String volumeName, String name, boolean deleteNewer) {
    synchronized (volumes) {
      Volume volume = volumes.get(volumeName);
      Snapshot snapshot = volume.snapshot(name);
      volumes.checkUnused(volume.tree().id(), "the volume " + volumeName);
      List<Snapshot> newer = newerThan(snapshot, volume);
      for (Snapshot other : newer) {
        if (!deleteNewer && !other.isInternal()) {
          throw new FxfsException(
              ErrorCode.NOT_EMPTY,
              "there are newer snapshots, such as " + other.name() + "; delete them first");
        }
      }
      Rollback rollback = new Rollback(volumes, workshop, volume, snapshot);
      checkDeletable(newer);
      rollback.checkRoom();
      if (newer.stream().allMatch(Snapshot::isInternal)) {
        deleteAll(volume, newer);
        rollback.run();
      } else {
        rollback.runAfter(() -> deleteAll(volume, newer));
      }
    }
  }

  /** Finishes a rollback that a crash cut short. Called before anyone can use a volume. */
  void finishRollback() {
    Item item;
    byte[] from = new Key.Rollback(0, 0).encode();
    try (Cursor cursor = workshop.root().tree().scan(from, new Key.Rollback(-1, -1).encode())) {
      item = cursor.next();
    }
    if (item == null) {
      return;
    }
    Key.Rollback begun = (Key.Rollback) Key.decode(item.key());
    synchronized (volumes) {
      Volume volume = volumes.get(begun.volumeId());
      Snapshot snapshot =
          volume.lineage().snapshots().stream()
              .filter(one -> one.epoch() == begun.snapshotEpoch())
              .findAny()
              .orElseThrow(
                  () -> FxfsException.corrupt("a rollback has lost its snapshot; run fsck"));
      new Rollback(volumes, workshop, volume, snapshot)
          .runAfter(() -> deleteAll(volume, newerThan(snapshot, volume)));
    }
  }

  /** Deletes none of {@code snapshots} if one of them cannot be. */
  void deleteAll(Volume volume, List<Snapshot> snapshots) {
    checkDeletable(snapshots);
    snapshots.forEach(snapshot -> deleteOne(volume, snapshot));
  }

  private static List<Snapshot> newerThan(Snapshot snapshot, Volume volume) {
    List<Snapshot> all = volume.lineage().snapshots();
    return all.subList(all.indexOf(snapshot) + 1, all.size());
  }

  private void checkDeletable(List<Snapshot> snapshots) {
    for (Snapshot snapshot : snapshots) {
      volumes.checkUnused(snapshot.record().treeId(), "the snapshot " + snapshot.name());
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

  private void deleteOne(Volume volume, Snapshot snapshot) {
    if (snapshot.isInternal()) {
      volumes.gate().shut(snapshot);
    }
    long jobId =
        grounds.backing().transactions().call(transaction -> remove(transaction, volume, snapshot));
    if (jobId != NO_JOB) {
      try {
        // Until then a crash could bring the snapshot back, so nothing of it is overwritten in
        // place.
        workshop.maintenance().sync();
      } finally {
        forget(volume, snapshot, jobId);
      }
    }
  }

  /** Returns the job that frees its space. */
  private long remove(Transaction transaction, Volume volume, Snapshot snapshot) {
    // A full disk may have taken a hidden one, even since the last run of this work.
    if (!volume.lineage().snapshots().contains(snapshot)) {
      return NO_JOB;
    }
    transaction.returnsSpace();
    long treeId = snapshot.record().treeId();
    for (BucketId bucket : shelf.bucketsOf(transaction, treeId).keySet()) {
      shelf.remove(transaction, bucket.treeId(), workshop.layers());
    }
    shelf.remove(transaction, treeId, workshop.layers());
    transaction.delete(workshop.root().tree(), snapshot.key());
    return workshop.addJob(transaction, volume.lineage().sweepAfter(snapshot));
  }

  private Snapshot makeRoomAndTake(Volume volume, String name) {
    roster.checkRoom(0, "a snapshot");
    Ballast ballast = workshop.maintenance().ballast();
    long mark = ballast.mark();
    try {
      return take(volume, name);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.NO_SPACE || !ballast.dropSince(mark)) {
        throw e;
      }
      workshop.maintenance().drainGraveyards();
      workshop.maintenance().shrinkMetadata();
      return take(volume, name);
    }
  }

  private Snapshot take(Volume volume, String name) {
    List<Pending> pending = new ArrayList<>(1);
    try {
      workshop
          .housekeeper()
          .flushAt(
              volume.tree(),
              () -> pending.add(closeEpoch(volume, name)),
              () -> store(volume, pending.get(0)));
    } catch (RuntimeException e) {
      pending.forEach(failed -> forget(volume, failed.snapshot, failed.jobId));
      throw e;
    }
    workshop.maintenance().sync();
    workshop.maintenance().layerAdded();
    return pending.get(0).snapshot;
  }

  /** Called between commits. */
  private Pending closeEpoch(Volume volume, String name) {
    long volumeId = volume.tree().id();
    VolumeRecord record = volume.record().inNextEpoch();
    Instant now = workshop.clock().instant();
    Pending pending =
        log.transactions()
            .call(
                transaction -> {
                  workshop.putVolume(transaction, volumeId, record);
                  SnapshotRecord taken =
                      new SnapshotRecord(
                          name,
                          workshop.newId(transaction),
                          log.position(),
                          volume.objects().lastObjectId(),
                          new Time(now.getEpochSecond(), now.getNano()));
                  JobRecord cleanUp =
                      JobRecord.Sweep.of(volumeId, record.epoch(), record.epoch(), false);
                  return new Pending(
                      new Snapshot(volumeId, record.epoch() - 1, taken),
                      workshop.addJob(transaction, cleanUp));
                });
    volume.setRecord(record);
    volume.custodian().setLineage(volume.lineage().with(pending.snapshot));
    return pending;
  }

  private void store(Volume volume, Pending pending) {
    // A write in place cannot be taken back, and may have seen the lineage just before it changed.
    log.transactions().awaitWriters();
    log.transactions()
        .run(
            transaction -> {
              long volumeId = volume.tree().id();
              if (grounds.backing().space().available()
                  < shelf.blocksToFreeze(transaction, volumeId)) {
                throw Roster.noRoom("a snapshot");
              }
              Snapshot snapshot = pending.snapshot;
              shelf.shareAll(transaction, volumeId, snapshot.record().treeId(), true);
              transaction.put(workshop.root().tree(), snapshot.key(), snapshot.record().encode());
              transaction.delete(workshop.root().tree(), new Key.Job(pending.jobId).encode());
            });
  }

  private void forget(Volume volume, Snapshot snapshot, long sweepId) {
    if (snapshot.isInternal()) {
      volumes.gate().turn();
    }
    log.betweenCommits(
        () -> {
          volume.custodian().setLineage(volume.lineage().without(snapshot));
          return true;
        });
    workshop.reclaimer().start(sweepId);
    if (snapshot.isInternal()) {
      volumes.gate().turn();
    }
    workshop.maintenance().graveyardHasWork();
  }
}
