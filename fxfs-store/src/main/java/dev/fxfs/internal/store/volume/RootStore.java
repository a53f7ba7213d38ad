package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.store.commit.LayerReferences;
import dev.fxfs.internal.store.commit.ParentStore;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.node.Graveyard;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.Tree;
import java.util.ArrayList;
import java.util.List;

/** The root store's records of volumes, snapshots and jobs, and the layers that they share. */
public record RootStore(ParentStore store, LayerReferences layers) {

  Tree tree() {
    return store.objects().tree();
  }

  ObjectStore objects() {
    return store.objects();
  }

  Graveyard graveyard() {
    return store.graveyard();
  }

  /** An id for a tree or a job, which rises from call to call. */
  long newId(Transaction transaction) {
    long id = objects().newObjectId();
    objects().keepId(transaction, id);
    return id;
  }

  /** Records a job, which runs once it is started or at the next mount, and returns its id. */
  long addJob(Transaction transaction, JobRecord job) {
    long id = newId(transaction);
    transaction.put(tree(), new Key.Job(id).encode(), job.encode());
    return id;
  }

  /**
   * Retains the layers of a volume's trees under {@code retainedId}, and records the jobs that
   * release their extents from the epoch {@code firstBorn} on. Returns the ids of those.
   */
  List<Long> scheduleRelease(
      Transaction transaction, long treeId, long retainedId, long firstBorn) {
    List<Long> jobIds = new ArrayList<>();
    layers
        .manifestsOf(transaction, treeId, retainedId)
        .forEach(
            (id, manifest) -> {
              layers.retain(transaction, id, manifest);
              jobIds.add(addJob(transaction, JobRecord.Release.of(id, firstBorn)));
            });
    return jobIds;
  }

  void putVolume(Transaction transaction, long volumeId, VolumeRecord record) {
    transaction.put(tree(), new Key.Volume(volumeId).encode(), record.encode());
  }

  /** Deletes a volume's record and its notes. Its trees are left to the caller. */
  void removeVolume(Transaction transaction, Volumes volumes, long volumeId) {
    transaction.delete(tree(), new Key.Volume(volumeId).encode());
    new VolumeNotes(volumes, volumeId).removeAll(transaction);
  }

  /** Deletes a retained manifest that nothing reads, and with it the layers that only it names. */
  void removeRetained(Transaction transaction, long treeId) {
    layers.remove(transaction, treeId, graveyard());
  }
}
