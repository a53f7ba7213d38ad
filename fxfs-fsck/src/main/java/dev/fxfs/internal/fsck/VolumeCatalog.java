package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.NoteValue;
import dev.fxfs.internal.store.format.SnapshotRecord;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Learns from the root store which trees are volumes, which snapshots, and which being deleted. */
final class VolumeCatalog {
  private final DeviceCheck check;
  private final CorrectedTree root;

  /** The trees for which no record has been found yet. */
  private final SortedMap<Long, CorrectedTree> unclaimed;

  /** The buckets of trees that are being deleted, until their own jobs are found. */
  private final SortedMap<Long, CorrectedTree> deletedBuckets = new TreeMap<>();

  private final SortedMap<Long, VolumeEntry> volumes = new TreeMap<>();

  /**
   * A draft counts as a tree that is being deleted: only its blocks are checked, and a repair drops
   * it.
   */
  private final Set<Long> draftIds = new HashSet<>();

  private final List<JobRecord> jobs = new ArrayList<>();
  private final Map<Key, byte[]> notes = new LinkedHashMap<>();
  private final Set<Key> acceptedKeys = new HashSet<>();
  private final Set<String> names = new HashSet<>();

  /** A volume, with its snapshots by their epochs. */
  record VolumeEntry(CorrectedTree tree, NavigableMap<Long, SnapshotEntry> snapshots) {
    VolumeRecord record() {
      return tree.properties().volume();
    }
  }

  /** A snapshot and its tree. */
  record SnapshotEntry(VolumeSnapshot snapshot, CorrectedTree tree) {}

  /** Afterwards every tree is a volume, a snapshot, being deleted, or a bucket of one of those. */
  VolumeCatalog(DeviceCheck check, CorrectedTree root, SortedMap<Long, CorrectedTree> children) {
    this.check = check;
    this.root = root;
    unclaimed = new TreeMap<>();
    children.forEach(
        (id, tree) -> {
          BucketId bucket = tree.bucketId();
          if (bucket == null) {
            unclaimed.put(id, tree);
          } else {
            Objects.requireNonNull(children.get(bucket.ownerId())).addBucket(bucket.number(), tree);
          }
        });
    forEach(new Key.Volume(0), new Key.Volume(-1), this::addVolume);
    List<VolumeSnapshot> snapshots = new ArrayList<>();
    forEach(
        new Key.Snapshot(0, 0),
        new Key.Snapshot(-1, -1),
        (key, value) -> {
          Key.Snapshot place = (Key.Snapshot) key;
          if (place.epoch() >= 0 && place.epoch() < Long.MAX_VALUE / 4) {
            snapshots.add(
                new VolumeSnapshot(place.volumeId(), place.epoch(), SnapshotRecord.decode(value)));
          }
        });
    for (VolumeSnapshot snapshot : snapshots) {
      if (unclaimed.containsKey(snapshot.volumeId())) {
        recover(snapshot.volumeId());
      }
      addSnapshot(snapshot);
    }
    addJobs();
    List.copyOf(unclaimed.keySet()).forEach(this::recover);
    forEach(new Key.Note(0, ""), new Key.Note(-1, ""), this::addNote);
    forEach(new Key.Rollback(0, 0), new Key.Rollback(-1, -1), this::addRollback);
    if (volumes.isEmpty()) {
      root.report(Defect.MISSING_VOLUME, "lists no volume");
    }
    volumes().forEach(this::correctRecord);
  }

  /** A volume follows the one that it was made from. */
  Collection<VolumeEntry> volumes() {
    return volumes.values().stream()
        .sorted(Comparator.comparingLong(volume -> volume.record().firstEpoch()))
        .toList();
  }

  @Nullable VolumeEntry volume(long id) {
    return volumes.get(id);
  }

  List<JobRecord> jobs() {
    return jobs;
  }

  /** The records of the volumes' notes, and of a rollback that has begun. */
  Map<Key, byte[]> notes() {
    return notes;
  }

  /** The keys of the root store's records that were read here and found valid. */
  Set<Key> acceptedKeys() {
    return acceptedKeys;
  }

  Set<Long> keyObjects() {
    Set<Long> ids = new TreeSet<>();
    volumes.values().forEach(volume -> ids.add(volume.record().keyObject()));
    ids.remove(0L);
    return ids;
  }

  /** The snapshot that the volume was made from, or null if it has none or that is gone. */
  @Nullable SnapshotEntry originOf(VolumeEntry volume) {
    VolumeRecord record = volume.record();
    VolumeEntry origin = volumes.get(record.origin());
    return origin == null || origin.record().firstEpoch() >= record.firstEpoch()
        ? null
        : origin.snapshots().get(record.firstEpoch() - 1);
  }

  private void forEach(Key from, Key toExclusive, BiConsumer<Key, byte[]> each) {
    root.scan(from.encode(), toExclusive.encode())
        .consume(
            item -> {
              try {
                each.accept(Key.decode(item.key()), item.value());
              } catch (FxfsException badRecord) {
                check
                    .findings()
                    .add(
                        Defect.BAD_RECORD,
                        "the root store has a bad record: " + badRecord.getMessage());
                root.put(item.key(), Item.tombstone());
              }
            });
  }

  private void addVolume(Key key, byte[] value) {
    VolumeRecord record = VolumeRecord.decode(value);
    CorrectedTree tree = unclaimed.remove(((Key.Volume) key).treeId());
    if (tree != null && record.isDraft()) {
      acceptedKeys.add(key);
      draftIds.add(tree.id());
      tree.withBuckets()
          .forEach(part -> jobs.add(JobRecord.Release.of(part.id(), record.firstEpoch())));
    } else if (tree != null) {
      register(tree, record, false);
    }
  }

  private void addNote(Key key, byte[] value) {
    NoteValue.decode(value);
    if (volumes.containsKey(((Key.Note) key).volumeId())) {
      acceptedKeys.add(key);
      notes.put(key, value);
    } else if (draftIds.contains(((Key.Note) key).volumeId())) {
      acceptedKeys.add(key);
    }
  }

  private void addRollback(Key key, byte[] value) {
    Marker.verify(value);
    Key.Rollback rollback = (Key.Rollback) key;
    VolumeEntry volume = volumes.get(rollback.volumeId());
    if (volume != null && volume.snapshots().containsKey(rollback.snapshotEpoch())) {
      acceptedKeys.add(key);
      notes.put(key, value);
      volume
          .tree()
          .report(
              Defect.UNFINISHED_ROLLBACK, "is being rolled back, which the next mount finishes");
    }
  }

  private void register(CorrectedTree tree, VolumeRecord record, boolean partlyReleased) {
    names.add(record.name());
    acceptedKeys.add(new Key.Volume(tree.id()));
    volumes.put(tree.id(), new VolumeEntry(tree, new TreeMap<>()));
    tree.identify(
        titleOf(record), new TreeProperties(record, record.epoch(), false, partlyReleased));
  }

  private void addSnapshot(VolumeSnapshot snapshot) {
    Key key = new Key.Snapshot(snapshot.volumeId(), snapshot.epoch());
    VolumeEntry volume = volumes.get(snapshot.volumeId());
    CorrectedTree tree = volume == null ? null : unclaimed.remove(snapshot.record().treeId());
    if (volume != null && tree != null) {
      acceptedKeys.add(key);
      volume.snapshots().put(snapshot.epoch(), new SnapshotEntry(snapshot, tree));
    } else {
      String lost = volume == null ? "volume" : "tree";
      root.report(
          Defect.LOST_SNAPSHOT,
          "lists the snapshot " + Printable.of(snapshot.name()) + ", but not its " + lost);
      root.delete(key);
    }
  }

  /**
   * Reads the jobs newest first. A bucket may be deleted only with its owner, and the owner's job
   * is the newer one.
   */
  private void addJobs() {
    Deque<Map.Entry<Key, JobRecord>> found = new ArrayDeque<>();
    forEach(
        new Key.Job(0),
        new Key.Job(-1),
        (key, value) -> found.push(Map.entry(key, JobRecord.decode(value))));
    found.forEach(job -> addJob(job.getKey(), job.getValue()));
    deletedBuckets
        .values()
        .forEach(bucket -> bucket.report(Defect.BAD_JOB, "is to be deleted, but has no job"));
  }

  /** Returns whether the tree exists and nothing else uses it. */
  private boolean claimForJob(long treeId) {
    CorrectedTree tree = unclaimed.remove(treeId);
    if (tree != null) {
      tree.buckets().values().forEach(bucket -> deletedBuckets.put(bucket.id(), bucket));
    }
    return tree != null || deletedBuckets.remove(treeId) != null;
  }

  private void addJob(Key key, JobRecord job) {
    if (job instanceof JobRecord.Release release && !claimForJob(release.treeId())) {
      root.report(
          Defect.BAD_JOB,
          "is to release tree " + release.treeId() + ", which is in use or missing");
      root.delete(key);
    } else {
      acceptedKeys.add(key);
      jobs.add(job);
    }
  }

  /** Makes a volume of a tree that has lost its record, whether it was a volume or a snapshot. */
  private void recover(long id) {
    CorrectedTree tree = Objects.requireNonNull(unclaimed.remove(id));
    String name =
        freeName(
            id == WellKnown.DEFAULT_VOLUME_TREE ? Engine.DEFAULT_VOLUME : "recovered-" + id, id);
    List<VolumeRecord> others = volumes.values().stream().map(VolumeEntry::record).toList();
    VolumeRecord record = VolumeRecordRecovery.of(check, tree, name, others);
    tree.report(
        Defect.VOLUME_RECORD, "has lost its description, and a repair makes it the volume " + name);
    register(tree, record, true);
    root.put(new Key.Volume(id), record.encode());
  }

  /** Makes the volume's name unique, and its epochs consistent with its snapshots and origin. */
  private void correctRecord(VolumeEntry volume) {
    VolumeRecord old = volume.record();
    CorrectedTree tree = volume.tree();
    long id = tree.id();
    NavigableMap<Long, SnapshotEntry> snapshots = volume.snapshots();
    boolean taken =
        volumes.headMap(id).values().stream()
            .anyMatch(other -> other.record().name().equals(old.name()));
    // A volume that loses its origin takes its own reference to each block that it inherited.
    boolean inherits =
        originOf(volume) != null
            && (snapshots.isEmpty() || snapshots.firstKey() >= old.firstEpoch());
    VolumeRecord record =
        new VolumeRecord(
            taken ? freeName("recovered-" + id, id) : old.name(),
            old.hashSeed(),
            old.compression(),
            old.mayHoldZstd(),
            old.keyObject(),
            old.limit(),
            Math.max(old.epoch(), snapshots.isEmpty() ? 0 : snapshots.lastKey() + 1),
            inherits ? old.firstEpoch() : 0,
            inherits ? old.origin() : 0,
            old.bucketLimit());
    if (!record.equals(old)) {
      tree.report(
          Defect.VOLUME_RECORD,
          taken
              ? "has another's name, and a repair calls it " + record.name()
              : "has epochs that do not fit its snapshots or its origin");
      root.put(new Key.Volume(id), record.encode());
    }
    tree.identify(
        titleOf(record),
        new TreeProperties(record, record.epoch(), false, tree.properties().partlyReleased()));
    for (SnapshotEntry entry : snapshots.values()) {
      VolumeSnapshot snapshot = entry.snapshot();
      String title =
          "snapshot " + Printable.of(snapshot.name()) + " of volume " + Printable.of(record.name());
      entry.tree().identify(title, new TreeProperties(record, snapshot.epoch(), true, false));
    }
  }

  private String freeName(String wanted, long id) {
    String name = wanted;
    while (!names.add(name)) {
      name += "-" + id;
    }
    return name;
  }

  private static @Nullable String titleOf(VolumeRecord record) {
    return record.name().equals(Engine.DEFAULT_VOLUME)
        ? null
        : "volume " + Printable.of(record.name());
  }
}
