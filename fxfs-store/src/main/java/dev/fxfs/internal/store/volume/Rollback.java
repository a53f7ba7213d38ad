package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.LayerReferences;
import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.space.MetadataReserve;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** Replaces a volume with the state of one of its snapshots. Called under the volumes' lock. */
public final class Rollback {
  private final Volumes volumes;
  private final RootStore root;
  private final TransactionLog log;
  private final VolumeLifecycle lifecycle;
  private final FullDiskHandler fullDisk;
  private final SnapshotRemoval removal;
  private final Reclaimer reclaimer;

  public Rollback(
      Volumes volumes,
      RootStore root,
      TransactionLog log,
      VolumeLifecycle lifecycle,
      FullDiskHandler fullDisk,
      SnapshotRemoval removal,
      Cleanup cleanup) {
    this.volumes = volumes;
    this.root = root;
    this.log = log;
    this.lifecycle = lifecycle;
    this.fullDisk = fullDisk;
    this.removal = removal;
    reclaimer = cleanup.reclaimer();
  }

  /** Finishes a rollback that a crash cut short. Called before anyone can use a volume. */
  public void finishInterrupted() {
    Key.Rollback begun = root.tree().firstKey(new Key.Rollback(0, 0), new Key.Rollback(-1, -1));
    if (begun == null) {
      return;
    }
    synchronized (volumes) {
      Volume volume = volumes.get(begun.volumeId());
      VolumeSnapshot snapshot =
          volume.lineage().snapshots().stream()
              .filter(one -> one.epoch() == begun.snapshotEpoch())
              .findAny()
              .orElseThrow(
                  () -> FxfsException.corrupt("a rollback has lost its snapshot; run fsck"));
      deleteNewerAndReplace(volume, snapshot, open(volume, snapshot));
    }
  }

  void run(Volume volume, VolumeSnapshot snapshot, boolean deleteNewer) {
    volumes.checkUnused(volume.tree().id(), "the volume " + volume.name());
    List<VolumeSnapshot> newer = newerThan(snapshot, volume);
    for (VolumeSnapshot other : newer) {
      if (!deleteNewer && !other.isInternal()) {
        throw new FxfsException(
            ErrorCode.NOT_EMPTY,
            "there are newer snapshots, such as " + other.name() + "; delete them first");
      }
    }
    StoredTree tree = open(volume, snapshot);
    removal.checkDeletable(newer);
    checkRoom(volume, snapshot, tree);
    if (newer.stream().allMatch(VolumeSnapshot::isInternal)) {
      removal.deleteAll(volume, newer);
      replace(volume, snapshot, tree);
    } else {
      deleteNewerAndReplace(volume, snapshot, tree);
    }
  }

  private static List<VolumeSnapshot> newerThan(VolumeSnapshot snapshot, Volume volume) {
    List<VolumeSnapshot> all = volume.lineage().snapshots();
    return all.subList(all.indexOf(snapshot) + 1, all.size());
  }

  /** The snapshot's layers, under the volume's id. */
  private StoredTree open(Volume volume, VolumeSnapshot snapshot) {
    return volumes.forest().openAs(snapshot.record().treeId(), volume.tree().id());
  }

  /** Fails with NO_SPACE unless the reserve has room for the snapshot's records. */
  private void checkRoom(Volume volume, VolumeSnapshot snapshot, StoredTree tree) {
    long growthBytes =
        volumes.forest().boundBytesOf(snapshot.record().treeId(), tree) - volume.boundBytes();
    if (growthBytes > 0) {
      fullDisk.checkRoom(
          MetadataReserve.blocksToCompact(growthBytes), "the records that a rollback brings back");
    }
  }

  /**
   * The deletions are too many for one transaction. So an intent record is written first, from
   * which the next mount can finish the work.
   */
  private void deleteNewerAndReplace(Volume volume, VolumeSnapshot snapshot, StoredTree tree) {
    // A job that fails would stop the rollback, so find that out before anything is deleted.
    reclaimer.finish();
    byte[] key = keyOf(snapshot);
    log.run(transaction -> transaction.put(root.tree(), key, Marker.encode()));
    try {
      removal.deleteAll(volume, newerThan(snapshot, volume));
      replace(volume, snapshot, tree);
    } catch (RuntimeException e) {
      if (log.health().isWritable() && root.tree().get(key) != null) {
        // The volume stays in use, and the next mount must not undo what is written to it.
        lifecycle.runOrFail(() -> log.run(transaction -> transaction.delete(root.tree(), key)));
      }
      throw e instanceof FxfsException known
          ? known.in("the rollback failed after it had begun to delete newer snapshots")
          : e;
    }
  }

  /** Does the rollback itself. The snapshot must be the volume's newest. */
  private void replace(Volume volume, VolumeSnapshot snapshot, StoredTree tree) {
    // A sweep that ran later could release what the rollback puts back into use.
    reclaimer.finish();
    Volume restored =
        lifecycle.close(
            volume,
            () ->
                lifecycle.open(tree, transaction -> restore(transaction, volume, snapshot, tree)));
    lifecycle.runOrFail(() -> lifecycle.start(restored));
    lifecycle.syncAndClean();
  }

  private static byte[] keyOf(VolumeSnapshot snapshot) {
    return new Key.Rollback(snapshot.volumeId(), snapshot.epoch()).encode();
  }

  /** Hands the volume's layers to release jobs, and gives the volume the snapshot's layers. */
  private VolumeRecord restore(
      Transaction transaction, Volume volume, VolumeSnapshot snapshot, StoredTree tree) {
    LayerReferences layers = root.layers();
    long after = snapshot.epoch() + 1;
    List<Long> jobIds = new ArrayList<>();
    jobIds.add(
        root.addJob(
            transaction, JobRecord.Sweep.of(tree.id(), after, volume.record().epoch(), true)));
    jobIds.addAll(root.scheduleRelease(transaction, tree.id(), root.newId(transaction), after));
    transaction.onCommit(() -> jobIds.forEach(reclaimer::start));

    Map<Long, Manifest> restored = layers.manifestsOf(transaction, tree.id(), tree.id());
    // A tree that the snapshot lacks keeps an empty manifest, whose position makes replay skip
    // its old mutations.
    restored.replaceAll((id, old) -> Manifest.EMPTY);
    restored.putAll(layers.manifestsOf(transaction, snapshot.record().treeId(), tree.id()));
    restored.forEach(
        (id, manifest) ->
            layers.share(
                transaction, id, new Manifest(log.position(), manifest.layerIds()), false));

    new ObjectStore(tree).keepId(transaction, volume.objects().lastObjectId());
    if (transaction.get(root.tree(), keyOf(snapshot)) != null) {
      transaction.delete(root.tree(), keyOf(snapshot));
    }
    VolumeRecord record = volume.record().inNextEpoch();
    root.putVolume(transaction, tree.id(), record);
    return record;
  }
}
