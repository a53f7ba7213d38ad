package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.allocator.Reserve;
import dev.fxfs.internal.store.forest.Shelf;
import dev.fxfs.internal.store.forest.StoredTree;
import dev.fxfs.internal.store.object.ObjectStore;
import dev.fxfs.internal.store.record.JobRecord;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Manifest;
import dev.fxfs.internal.store.record.Marker;
import dev.fxfs.internal.store.record.VolumeRecord;
import dev.fxfs.internal.store.snapshot.Snapshot;
import dev.fxfs.internal.store.transaction.Transaction;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Replaces a volume with the state of one of its snapshots. Used once, under the package's lock.
 */
final class Rollback {
  private final Workshop workshop;
  private final Roster roster;
  private final Grounds grounds;
  private final Volume volume;
  private final Snapshot snapshot;

  /** The snapshot's layers, under the volume's id. */
  private final StoredTree tree;

  Rollback(Volumes volumes, Workshop workshop, Volume volume, Snapshot snapshot) {
    this.workshop = workshop;
    this.volume = volume;
    this.snapshot = snapshot;
    roster = new Roster(volumes, workshop);
    grounds = volumes.grounds();
    tree =
        grounds
            .loader()
            .loadAs(grounds.forest().root(), snapshot.record().treeId(), volume.tree().id());
  }

  /** Fails with NO_SPACE unless the reserve has room for the snapshot's records. */
  void checkRoom() {
    long growthBytes =
        tree.boundBytes()
            + grounds.loader().boundOfBuckets(grounds.forest().root(), snapshot.record().treeId())
            - volume.tree().boundBytes()
            - volume.blobs().buckets().boundBytes();
    if (growthBytes > 0) {
      roster.checkRoom(
          Reserve.blocksToCompact(growthBytes), "the records that a rollback brings back");
    }
  }

  /**
   * Runs {@code deleteNewer} and then the rollback. The deletions are too many for one transaction,
   * so a record comes first by which the next mount finishes the work.
   */
  void runAfter(Runnable deleteNewer) {
    // A job that cannot be done would stop the rollback, and must do so before anything is deleted.
    workshop.reclaimer().finish();
    setRecord(Marker.encode());
    try {
      deleteNewer.run();
      run();
    } catch (RuntimeException e) {
      if (workshop.log().health().isWritable() && grounds.forest().root().get(key()) != null) {
        // The volume stays in use, and the next mount must not undo what is written to it.
        roster.orFail(
            () -> {
              setRecord(Item.tombstone());
              return true;
            });
      }
      throw e instanceof FxfsException known
          ? known.in("the rollback failed after it had begun to delete newer snapshots")
          : e;
    }
  }

  /** The snapshot is the volume's newest by now. */
  void run() {
    // A sweep that ran later could release what the rollback brings back to life.
    workshop.reclaimer().finish();
    Volume restored = roster.close(volume, () -> roster.open(tree, this::restore));
    roster.orFail(
        () -> {
          roster.enlist(restored);
          return true;
        });
    workshop.maintenance().sync();
    workshop.maintenance().graveyardHasWork();
  }

  private void setRecord(byte[] value) {
    workshop
        .log()
        .transactions()
        .run(transaction -> transaction.put(grounds.forest().root(), key(), value));
  }

  private byte[] key() {
    return new Key.Rollback(tree.id(), snapshot.epoch()).encode();
  }

  /** Sets the volume's layers aside for a job, and gives it the snapshot's under its own id. */
  private VolumeRecord restore(Transaction transaction) {
    Shelf shelf = grounds.forest().shelf();
    long after = snapshot.epoch() + 1;
    List<Long> jobIds = new ArrayList<>();
    jobIds.add(
        workshop.addJob(
            transaction, JobRecord.Sweep.of(tree.id(), after, volume.record().epoch(), true)));
    jobIds.addAll(
        workshop.setAside(transaction, shelf, tree.id(), workshop.newId(transaction), after));
    transaction.onCommit(() -> jobIds.forEach(workshop.reclaimer()::start));

    long frozenId = snapshot.record().treeId();
    Map<Long, Manifest> restored = new LinkedHashMap<>();
    // A bucket that the snapshot lacks keeps a manifest, whose position cuts off its old mutations.
    shelf
        .bucketsOf(transaction, tree.id())
        .keySet()
        .forEach(bucket -> restored.put(bucket.treeId(), Manifest.EMPTY));
    shelf
        .bucketsOf(transaction, frozenId)
        .forEach((bucket, manifest) -> restored.put(bucket.in(tree.id()).treeId(), manifest));
    restored.put(tree.id(), shelf.manifestOf(transaction, frozenId));
    restored.forEach(
        (id, manifest) ->
            shelf.share(
                transaction,
                id,
                new Manifest(workshop.log().position(), manifest.layerIds()),
                false));

    new ObjectStore(tree).keepId(transaction, volume.objects().lastObjectId());
    if (transaction.get(grounds.forest().root(), key()) != null) {
      transaction.delete(grounds.forest().root(), key());
    }
    VolumeRecord record = volume.record().inNextEpoch();
    workshop.putVolume(transaction, tree.id(), record);
    return record;
  }
}
