package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.SnapshotRecord;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Puts a clone in the place of its origin. The two exchange their names and their replicas. The
 * clone gets the snapshots up to the one that it was made from, and the origin becomes a clone of
 * that one, with its own later snapshots. No block's count of references changes. Thread-safe.
 */
public final class Promotion {
  /** What the records that move may take of the last transaction, which has 256 KiB. */
  private static final int MAX_MOVED_BYTES = 200 << 10;

  /** A record's key twice, as a deletion and as a put, and the lengths. */
  private static final int KEY_BYTES = 32;

  private final Volumes volumes;
  private final RootStore root;
  private final TransactionLog log;
  private final VolumeLifecycle lifecycle;
  private final SnapshotRemoval removal;
  private final Drafts drafts;
  private final Cleanup cleanup;

  public Promotion(
      Volumes volumes,
      RootStore root,
      TransactionLog log,
      VolumeLifecycle lifecycle,
      SnapshotRemoval removal,
      Drafts drafts,
      Cleanup cleanup) {
    this.volumes = volumes;
    this.root = root;
    this.log = log;
    this.lifecycle = lifecycle;
    this.removal = removal;
    this.drafts = drafts;
    this.cleanup = cleanup;
  }

  /** Promotes the volume {@code name}, durably, and returns the name that it has then. */
  public String promote(String name) {
    synchronized (volumes) {
      Volume clone = volumes.get(name);
      if (clone.record().origin() == 0) {
        throw new FxfsException(
            ErrorCode.INVALID, "the volume " + name + " was not made from a snapshot");
      }
      Volume origin = volumes.get(clone.record().origin());
      for (Volume volume : List.of(clone, origin)) {
        volumes.checkUnused(volume.tree().id(), "the volume " + volume.name());
        removal.checkDeletable(volume.lineage().replicationSnapshots());
      }
      checkNames(clone, origin);
      checkSize(clone, origin);
      for (Volume volume : List.of(clone, origin)) {
        drafts.discard(volume.name());
        removal.deleteAll(volume, volume.lineage().replicationSnapshots());
        volume.writeWholeBlocks();
      }
      cleanup.reclaimer().finish();
      try {
        // A graveyard that went on would drop extents behind the walk.
        return cleanup.whilePaused(() -> stageAndExchange(clone, origin));
      } finally {
        lifecycle.syncAndClean();
      }
    }
  }

  private static void checkNames(Volume clone, Volume origin) {
    for (VolumeSnapshot snapshot : inherited(clone, origin)) {
      if (!snapshot.isInternal() && clone.lineage().find(snapshot.name()) != null) {
        throw new FxfsException(
            ErrorCode.EXISTS,
            "the volumes %s and %s both have a snapshot named %s; rename one first"
                .formatted(clone.name(), origin.name(), snapshot.name()));
      }
    }
  }

  private void checkSize(Volume clone, Volume origin) {
    List<VolumeSnapshot> moving = inherited(clone, origin);
    List<byte[]> values = new ArrayList<>();
    moving.forEach(snapshot -> values.add(snapshot.record().withUnknownSequence().encode()));
    siblingsOf(clone).forEach(sibling -> values.add(sibling.record().encode()));
    values.addAll(new VolumeNotes(volumes, clone.tree().id()).all().values());
    values.addAll(new VolumeNotes(volumes, origin.tree().id()).all().values());
    if (values.stream().mapToLong(value -> value.length + KEY_BYTES).sum() > MAX_MOVED_BYTES
        || moving.size() + clone.lineage().snapshots().size() > SnapshotAdmin.MAX_SNAPSHOTS) {
      throw new FxfsException(
          ErrorCode.NO_SPACE,
          "a promotion hands over about 2,000 snapshots at most, and the volume "
              + origin.name()
              + " has "
              + moving.size()
              + " to hand over; delete some first");
    }
  }

  /** The origin's snapshots up to the one that the clone was made from. */
  private static List<VolumeSnapshot> inherited(Volume clone, Volume origin) {
    return origin.lineage().snapshots().stream()
        .filter(snapshot -> snapshot.epoch() < clone.record().firstEpoch())
        .toList();
  }

  /** The other volumes that were made from those snapshots. */
  private List<Volume> siblingsOf(Volume clone) {
    return volumes.all().stream()
        .filter(
            other ->
                other.tree().id() != clone.tree().id()
                    && other.record().origin() == clone.record().origin()
                    && other.record().firstEpoch() <= clone.record().firstEpoch())
        .toList();
  }

  /** Gives the clone the dead list of those snapshots, under a job that takes it away again. */
  private String stageAndExchange(Volume clone, Volume origin) {
    long id = clone.tree().id();
    long firstEpoch = clone.record().firstEpoch();
    long jobId =
        log.call(transaction -> root.addJob(transaction, JobRecord.Disown.of(id, firstEpoch)));
    try {
      DeadListWriter dead = new DeadListWriter(volumes, id);
      dead.copy(origin.tree().id(), firstEpoch - 1);
      List<VolumeSnapshot> moving = inherited(clone, origin);
      VolumeSnapshot branch = moving.get(moving.size() - 1);
      // The clone has kept no tombstones for its origin's snapshots.
      SnapshotRecord since = branch.record().withUnknownSequence();
      VolumeState earlier = new VolumeState(volumes.forest(), origin, branch);
      List<@Nullable VolumeSnapshot> states = new ArrayList<>(clone.lineage().snapshots());
      states.add(null);
      for (VolumeSnapshot state : states) {
        VolumeState later = new VolumeState(volumes.forest(), clone, state);
        dead.addDropped(
            since, earlier, later, origin.record().firstEpoch(), branch.epoch(), later.epoch());
        earlier = later;
        since = state == null ? since : state.record();
      }
      exchange(clone, origin, jobId);
      return clone.name();
    } catch (RuntimeException e) {
      cleanup.reclaimer().startIfStored(jobId);
      throw e;
    }
  }

  private void exchange(Volume clone, Volume origin, long stagingJob) {
    long cloneId = clone.tree().id();
    long originId = origin.tree().id();
    VolumeRecord ofClone = clone.record();
    VolumeRecord ofOrigin = origin.record();
    // A replica's note names a snapshot by its epoch, so neither volume may use such a one again.
    long epoch = Math.max(ofClone.epoch(), ofOrigin.epoch());
    Map<Volume, VolumeRecord> records = new LinkedHashMap<>();
    records.put(
        clone,
        ofClone
            .as(ofOrigin.name(), ofClone.keyObject())
            .withOrigin(ofOrigin.origin(), ofOrigin.firstEpoch())
            .inEpoch(epoch));
    records.put(
        origin,
        ofOrigin
            .as(ofClone.name(), ofOrigin.keyObject())
            .withOrigin(cloneId, ofClone.firstEpoch())
            .inEpoch(epoch));
    for (Volume sibling : siblingsOf(clone)) {
      records.put(sibling, sibling.record().withOrigin(cloneId, sibling.record().firstEpoch()));
    }
    List<VolumeSnapshot> moving = inherited(clone, origin);
    long jobId =
        log.call(
            transaction -> {
              for (VolumeSnapshot snapshot : moving) {
                transaction.delete(root.tree(), snapshot.key());
                transaction.put(
                    root.tree(),
                    new Key.Snapshot(cloneId, snapshot.epoch()).encode(),
                    snapshot.record().withUnknownSequence().encode());
              }
              records.forEach(
                  (volume, record) -> root.putVolume(transaction, volume.tree().id(), record));
              new VolumeNotes(volumes, cloneId)
                  .exchange(transaction, new VolumeNotes(volumes, originId));
              transaction.delete(root.tree(), new Key.Job(stagingJob).encode());
              return root.addJob(transaction, JobRecord.Disown.of(originId, ofClone.firstEpoch()));
            });
    lifecycle.runOrFail(() -> log.runBetweenCommits(() -> records.forEach(volumes::refresh)));
    cleanup.reclaimer().start(jobId);
  }
}
