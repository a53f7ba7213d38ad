package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.store.checkpoint.Housekeeper;
import dev.fxfs.internal.store.checkpoint.Maintenance;
import dev.fxfs.internal.store.crypto.WrappedKey;
import dev.fxfs.internal.store.forest.Shelf;
import dev.fxfs.internal.store.graveyard.Graveyard;
import dev.fxfs.internal.store.log.Log;
import dev.fxfs.internal.store.object.ObjectStore;
import dev.fxfs.internal.store.record.JobRecord;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Manifest;
import dev.fxfs.internal.store.record.VolumeRecord;
import dev.fxfs.internal.store.snapshot.Reclaimer;
import dev.fxfs.internal.store.transaction.Transaction;
import java.time.Clock;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * What it takes to change the set of volumes and snapshots. A read-only file system has none.
 *
 * @param layers the root store's graveyard
 */
public record Workshop(
    Log log,
    Housekeeper housekeeper,
    Maintenance maintenance,
    ObjectStore root,
    Graveyard layers,
    Reclaimer reclaimer,
    Clock clock,
    WrappedKey.Cost keyCost) {
  /** An id for a tree or a job, which rises from call to call. */
  long newId(Transaction transaction) {
    long id = root.newObjectId();
    root.keepId(transaction, id);
    return id;
  }

  /** Records a job, which runs once it is started or at the next mount, and returns its id. */
  long addJob(Transaction transaction, JobRecord job) {
    long id = newId(transaction);
    transaction.put(root.tree(), new Key.Job(id).encode(), job.encode());
    return id;
  }

  /**
   * Freezes the layers of a tree and of its buckets under {@code asideId}, and records the jobs
   * that release their extents from the epoch {@code firstBorn} on. Returns the ids of those.
   */
  List<Long> setAside(
      Transaction transaction, Shelf shelf, long treeId, long asideId, long firstBorn) {
    Map<Long, Manifest> manifests = new LinkedHashMap<>();
    shelf
        .bucketsOf(transaction, treeId)
        .forEach((bucket, manifest) -> manifests.put(bucket.in(asideId).treeId(), manifest));
    // Last, so that no bucket outlasts its owner.
    manifests.put(asideId, shelf.manifestOf(transaction, treeId));
    List<Long> jobIds = new ArrayList<>();
    manifests.forEach(
        (id, manifest) -> {
          shelf.freeze(transaction, id, manifest);
          jobIds.add(addJob(transaction, JobRecord.Release.of(id, firstBorn)));
        });
    return jobIds;
  }

  void putVolume(Transaction transaction, long volumeId, VolumeRecord record) {
    transaction.put(root.tree(), new Key.Volume(volumeId).encode(), record.encode());
  }

  /** Has a volume's charges kept from now on. It reads all objects, and writers go on meanwhile. */
  void startCounting(Volume volume) {
    volume.quotas().startCounting(log.transactions(), this::betweenCommits);
  }

  private void betweenCommits(Runnable step) {
    log.betweenCommits(
        () -> {
          step.run();
          return true;
        });
    maintenance.pace(/* gathered= */ false);
  }
}
