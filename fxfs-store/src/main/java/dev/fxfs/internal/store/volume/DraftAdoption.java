package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.LayerReferences;
import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.SnapshotRecord;
import dev.fxfs.internal.store.format.Time;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Makes a finished {@link Draft} the state of its volume, and a snapshot of it, in one transaction.
 * As in a rollback, what the volume has done since its newest snapshot is undone. Thread-safe.
 */
public final class DraftAdoption {
  private static final long NO_JOB = 0;

  private final Volumes volumes;
  private final RootStore root;
  private final TransactionLog log;
  private final VolumeLifecycle lifecycle;
  private final FullDiskHandler fullDisk;
  private final Cleanup cleanup;

  /** The snapshot to take of a draft. A user's snapshot that has its name is given another. */
  public record NewSnapshot(String name, Time time, long identity) {}

  /** What one adoption works with. {@code old} is null if the volume is new. */
  private record Work(
      Volume draft,
      @Nullable Volume old,
      @Nullable VolumeSnapshot origin,
      VolumeRecord settings,
      @Nullable WrappedKey key,
      @Nullable NewSnapshot snapshot) {}

  public DraftAdoption(
      Volumes volumes,
      RootStore root,
      TransactionLog log,
      VolumeLifecycle lifecycle,
      FullDiskHandler fullDisk,
      Cleanup cleanup) {
    this.volumes = volumes;
    this.root = root;
    this.log = log;
    this.lifecycle = lifecycle;
    this.fullDisk = fullDisk;
    this.cleanup = cleanup;
  }

  /**
   * Durable on return. Fails with BUSY if the volume has been used since the draft was opened.
   *
   * @param settings has the volume's hash seed, compression and limits
   * @param key replaces the volume's, unless that has had more changes of passphrase
   */
  public void adopt(
      Draft draft,
      VolumeRecord settings,
      @Nullable WrappedKey key,
      @Nullable NewSnapshot snapshot) {
    draft.closeBucket();
    synchronized (volumes) {
      Volume old = volumes.find(draft.name());
      checkUnchanged(draft, old);
      fullDisk.checkRoom(KeySlots.SLOTS, "a snapshot");
      // A sweep that ran later could release what the draft goes on using.
      cleanup.reclaimer().finish();
      Work work = new Work(draft.volume(), old, draft.origin(), settings, key, snapshot);
      if (old != null && key != null && draft.origin() != null) {
        updateKey(volumes.slotsOf(old), key);
      }
      Volume adopted = cleanup.whilePaused(() -> stageAndReplace(work));
      volumes.remove(draft.volume());
      draft.close();
      lifecycle.runOrFail(() -> lifecycle.start(adopted));
      // The descriptors of the draft's layers would lead a rescue only to the draft.
      lifecycle.flush(adopted);
      lifecycle.syncAndClean();
    }
  }

  private void checkUnchanged(Draft draft, @Nullable Volume old) {
    if (old == null) {
      VolumeAdmin.checkCount(volumes);
      return;
    }
    volumes.checkUnused(old.tree().id(), "the volume " + old.name());
    VolumeSnapshot origin = draft.origin();
    if (origin == null
        ? !Drafts.isBlank(old)
        : !origin.equals(old.lineage().newest()) || volumes.hasUserChanges(old, origin)) {
      throw new FxfsException(
          ErrorCode.BUSY, "the volume " + old.name() + " was changed during the transfer");
    }
  }

  private static void updateKey(KeySlots slots, WrappedKey key) {
    WrappedKey stored = slots.read();
    if (key.generation() >= stored.generation() && !Arrays.equals(key.encode(), stored.encode())) {
      slots.write(key);
    }
  }

  /**
   * The volume skips an epoch, which the new snapshot will close. What the draft has dropped goes
   * on the dead list under that epoch, and a job cancels it unless the last transaction commits.
   */
  private Volume stageAndReplace(Work work) {
    Volume old = work.old;
    VolumeSnapshot origin = work.origin;
    if (old == null || origin == null) {
      return replace(work, old == null ? 0 : old.record().epoch(), NO_JOB);
    }
    long id = old.tree().id();
    long epoch = old.record().epoch() + 1;
    VolumeRecord skipped = old.record().inEpoch(epoch + 1);
    long jobId =
        log.call(
            transaction -> {
              root.putVolume(transaction, id, skipped);
              return root.addJob(transaction, JobRecord.Sweep.of(id, epoch, epoch, true));
            });
    log.runBetweenCommits(() -> volumes.refresh(old, skipped));
    try {
      Forest forest = volumes.forest();
      new DeadListWriter(volumes, id)
          .addDropped(
              origin.record(),
              new VolumeState(forest, old, origin),
              new VolumeState(forest, work.draft, null),
              skipped.firstEpoch(),
              origin.epoch(),
              epoch);
      return replace(work, epoch, jobId);
    } catch (RuntimeException e) {
      cleanup.reclaimer().startIfStored(jobId);
      throw e;
    }
  }

  private Volume replace(Work work, long epoch, long stagingJob) {
    Volume old = work.old;
    return lifecycle.close(
        work.draft,
        () -> {
          if (work.snapshot != null) {
            checkRoomToRetain(work.draft);
          }
          long id = old == null ? root.objects().newObjectId() : old.tree().id();
          StoredTree tree = volumes.forest().openAs(work.draft.tree().id(), id);
          Supplier<Volume> open =
              () ->
                  lifecycle.open(
                      tree, transaction -> store(transaction, work, tree, epoch, stagingJob));
          return old == null ? open.get() : lifecycle.close(old, open);
        });
  }

  /**
   * Before the new tree opens, since the reserve counts its records and the draft's for a moment.
   */
  private void checkRoomToRetain(Volume draft) {
    long blocks =
        log.call(transaction -> root.layers().blocksToRetain(transaction, draft.tree().id()));
    if (draft.space().available() < blocks) {
      throw FullDiskHandler.noRoom("a snapshot");
    }
  }

  private VolumeRecord store(
      Transaction transaction, Work work, StoredTree tree, long epoch, long stagingJob) {
    long draftId = work.draft.tree().id();
    Volume old = work.old;
    LayerReferences layers = root.layers();
    long lastObjectId =
        Math.max(tree.usage().lastObjectId(), old == null ? 0 : old.objects().lastObjectId());
    if (old != null) {
      undoChanges(transaction, old, work.origin, epoch, stagingJob);
    }
    layers.moveAll(transaction, draftId, tree.id(), log.position());
    root.removeVolume(transaction, volumes, draftId);
    root.objects().keepId(transaction, tree.id());
    // This also gives the volume a record to flush.
    new ObjectStore(tree).keepId(transaction, work.origin == null ? 0 : lastObjectId);
    if (work.snapshot != null) {
      if (old != null) {
        freeName(transaction, old.lineage(), work.snapshot.name);
      }
      long treeId = root.newId(transaction);
      long position = log.position();
      layers.shareAll(transaction, draftId, treeId, true);
      SnapshotRecord taken =
          new SnapshotRecord(
              work.snapshot.name,
              treeId,
              position,
              lastObjectId,
              work.snapshot.time,
              work.snapshot.identity,
              true);
      transaction.put(root.tree(), new Key.Snapshot(tree.id(), epoch).encode(), taken.encode());
    }
    VolumeRecord record = recordOf(transaction, work).inEpoch(epoch + 2);
    root.putVolume(transaction, tree.id(), record);
    return record;
  }

  private void undoChanges(
      Transaction transaction,
      Volume old,
      @Nullable VolumeSnapshot origin,
      long epoch,
      long stagingJob) {
    long id = old.tree().id();
    List<Long> jobIds = new ArrayList<>();
    if (origin != null) {
      transaction.delete(root.tree(), new Key.Job(stagingJob).encode());
      jobIds.add(
          root.addJob(transaction, JobRecord.Sweep.of(id, origin.epoch() + 1, epoch - 1, true)));
    }
    long firstBorn = origin == null ? old.record().firstEpoch() : origin.epoch() + 1;
    jobIds.addAll(root.scheduleRelease(transaction, id, root.newId(transaction), firstBorn));
    transaction.onCommit(() -> jobIds.forEach(cleanup.reclaimer()::start));
  }

  private VolumeRecord recordOf(Transaction transaction, Work work) {
    VolumeRecord settings = work.settings;
    if (work.old != null && work.origin != null) {
      return work.old
          .record()
          .withSettings(settings.compression(), settings.limit())
          .receiving(settings.mayHoldZstd())
          .withBucketLimit(settings.bucketLimit());
    }
    return work.key == null
        ? settings
        : settings.as(
            settings.name(),
            KeySlots.create(transaction, volumes.device(), root.objects(), work.key));
  }

  /** A source may delete a snapshot and use its name again, and the copy keeps both. */
  private void freeName(Transaction transaction, Lineage lineage, String name) {
    VolumeSnapshot holder = lineage.find(name);
    if (holder != null) {
      String free = VolumeNames.numbered(name, other -> lineage.find(other) == null);
      transaction.put(root.tree(), holder.key(), holder.record().withName(free).encode());
    }
  }
}
