package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.lsm.Cursor;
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
import dev.fxfs.internal.store.tree.Snapshot;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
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

/** What the root store says its children are: volumes, their snapshots, and trees being deleted. */
final class Catalog {
  private final Audit audit;
  private final Draft root;

  /** The trees that nothing has been found to describe yet. */
  private final SortedMap<Long, Draft> unclaimed;

  /** The buckets of trees that are being deleted, until their own jobs are found. */
  private final SortedMap<Long, Draft> doomed = new TreeMap<>();

  private final SortedMap<Long, Member> volumes = new TreeMap<>();
  private final List<JobRecord> jobs = new ArrayList<>();
  private final Map<Key, byte[]> notes = new LinkedHashMap<>();
  private final Set<Key> described = new HashSet<>();
  private final Set<String> names = new HashSet<>();

  /** A volume, with its snapshots by their epochs. */
  record Member(Draft tree, NavigableMap<Long, Frozen> snapshots) {
    VolumeRecord record() {
      return tree.traits().volume();
    }
  }

  /** A snapshot. */
  record Frozen(Snapshot snapshot, Draft tree) {}

  /** Every tree is then one of the three or a bucket of one, and knows its traits. */
  Catalog(Audit audit, Draft root, SortedMap<Long, Draft> children) {
    this.audit = audit;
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
    List<Snapshot> snapshots = new ArrayList<>();
    forEach(
        new Key.Snapshot(0, 0),
        new Key.Snapshot(-1, -1),
        (key, value) -> {
          Key.Snapshot place = (Key.Snapshot) key;
          if (place.epoch() >= 0 && place.epoch() < Long.MAX_VALUE / 4) {
            snapshots.add(
                new Snapshot(place.volumeId(), place.epoch(), SnapshotRecord.decode(value)));
          }
        });
    for (Snapshot snapshot : snapshots) {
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
    volumes.values().forEach(this::settle);
  }

  /** Oldest first, so a volume follows the one that it was made from. */
  Collection<Member> volumes() {
    return volumes.values();
  }

  @Nullable Member volume(long id) {
    return volumes.get(id);
  }

  List<JobRecord> jobs() {
    return jobs;
  }

  /** The records of the volumes' notes, and of a rollback that has begun. */
  Map<Key, byte[]> notes() {
    return notes;
  }

  /** The keys of the records that were taken in. */
  Set<Key> described() {
    return described;
  }

  Set<Long> keyObjects() {
    Set<Long> ids = new TreeSet<>();
    volumes.values().forEach(volume -> ids.add(volume.record().keyObject()));
    ids.remove(0L);
    return ids;
  }

  /** The snapshot that a volume was made from, if it was and that exists. */
  @Nullable Frozen originOf(Member volume) {
    VolumeRecord record = volume.record();
    Member origin = record.origin() < volume.tree().id() ? volumes.get(record.origin()) : null;
    return origin == null ? null : origin.snapshots().get(record.firstEpoch() - 1);
  }

  private void forEach(Key from, Key toExclusive, BiConsumer<Key, byte[]> each) {
    try (Cursor cursor = root.scan(from.encode(), toExclusive.encode())) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        try {
          each.accept(Key.decode(item.key()), item.value());
        } catch (FxfsException badRecord) {
          audit
              .findings()
              .add(Defect.BAD_RECORD, "the root store has a bad record: " + badRecord.getMessage());
          root.put(item.key(), Item.tombstone());
        }
      }
    }
  }

  private void addVolume(Key key, byte[] value) {
    VolumeRecord record = VolumeRecord.decode(value);
    Draft tree = unclaimed.remove(((Key.Volume) key).treeId());
    if (tree != null) {
      enlist(tree, record, false);
    }
  }

  private void addNote(Key key, byte[] value) {
    NoteValue.decode(value);
    if (volumes.containsKey(((Key.Note) key).volumeId())) {
      described.add(key);
      notes.put(key, value);
    }
  }

  private void addRollback(Key key, byte[] value) {
    Marker.verify(value);
    Key.Rollback rollback = (Key.Rollback) key;
    Member volume = volumes.get(rollback.volumeId());
    if (volume != null && volume.snapshots().containsKey(rollback.snapshotEpoch())) {
      described.add(key);
      notes.put(key, value);
      volume
          .tree()
          .report(
              Defect.UNFINISHED_ROLLBACK, "is being rolled back, which the next mount finishes");
    }
  }

  private void enlist(Draft tree, VolumeRecord record, boolean suspect) {
    names.add(record.name());
    described.add(new Key.Volume(tree.id()));
    volumes.put(tree.id(), new Member(tree, new TreeMap<>()));
    tree.identify(titleOf(record), new Traits(record, record.epoch(), false, suspect));
  }

  private void addSnapshot(Snapshot snapshot) {
    Key key = new Key.Snapshot(snapshot.volumeId(), snapshot.epoch());
    Member volume = volumes.get(snapshot.volumeId());
    Draft tree = volume == null ? null : unclaimed.remove(snapshot.record().treeId());
    if (volume != null && tree != null) {
      described.add(key);
      volume.snapshots().put(snapshot.epoch(), new Frozen(snapshot, tree));
    } else {
      String lost = volume == null ? "volume" : "tree";
      root.report(
          Defect.LOST_SNAPSHOT,
          "lists the snapshot " + Printable.of(snapshot.name()) + ", but not its " + lost);
      root.delete(key);
    }
  }

  /** Newest first, because a bucket may go only with its owner, whose job comes after its own. */
  private void addJobs() {
    Deque<Map.Entry<Key, JobRecord>> found = new ArrayDeque<>();
    forEach(
        new Key.Job(0),
        new Key.Job(-1),
        (key, value) -> found.push(Map.entry(key, JobRecord.decode(value))));
    found.forEach(job -> addJob(job.getKey(), job.getValue()));
    doomed
        .values()
        .forEach(bucket -> bucket.report(Defect.BAD_JOB, "is to be deleted, but has no job"));
  }

  /** Says whether the tree is there to be deleted. */
  private boolean claimForJob(long treeId) {
    Draft tree = unclaimed.remove(treeId);
    if (tree != null) {
      tree.buckets().values().forEach(bucket -> doomed.put(bucket.id(), bucket));
    }
    return tree != null || doomed.remove(treeId) != null;
  }

  private void addJob(Key key, JobRecord job) {
    if (job instanceof JobRecord.Release release && !claimForJob(release.treeId())) {
      root.report(
          Defect.BAD_JOB,
          "is to release tree " + release.treeId() + ", which is in use or missing");
      root.delete(key);
    } else {
      described.add(key);
      jobs.add(job);
    }
  }

  /** A tree that has lost its description, whichever that was, becomes a volume. */
  private void recover(long id) {
    Draft tree = Objects.requireNonNull(unclaimed.remove(id));
    String name =
        freeName(
            id == WellKnown.DEFAULT_VOLUME_TREE ? Engine.DEFAULT_VOLUME : "recovered-" + id, id);
    List<VolumeRecord> others = volumes.values().stream().map(Member::record).toList();
    VolumeRecord record = VolumeGuess.of(audit, tree, name, others);
    tree.report(
        Defect.VOLUME_RECORD, "has lost its description, and a repair makes it the volume " + name);
    enlist(tree, record, true);
    root.put(new Key.Volume(id), record.encode());
  }

  /** Gives a volume a name of its own, and epochs that fit its snapshots and its origin. */
  private void settle(Member volume) {
    VolumeRecord old = volume.record();
    long id = volume.tree().id();
    NavigableMap<Long, Frozen> snapshots = volume.snapshots();
    boolean taken =
        volumes.headMap(id).values().stream()
            .anyMatch(other -> other.record().name().equals(old.name()));
    // On its own, it holds a reference to each block that it inherited.
    boolean inherits =
        originOf(volume) != null
            && (snapshots.isEmpty() || snapshots.firstKey() >= old.firstEpoch());
    VolumeRecord record =
        new VolumeRecord(
            taken ? freeName("recovered-" + id, id) : old.name(),
            old.hashSeed(),
            old.compress(),
            old.keyObject(),
            old.limit(),
            Math.max(old.epoch(), snapshots.isEmpty() ? 0 : snapshots.lastKey() + 1),
            inherits ? old.firstEpoch() : 0,
            inherits ? old.origin() : 0,
            old.bucketLimit());
    if (!record.equals(old)) {
      volume
          .tree()
          .report(
              Defect.VOLUME_RECORD,
              taken
                  ? "has another's name, and a repair calls it " + record.name()
                  : "has epochs that do not fit its snapshots or its origin");
      root.put(new Key.Volume(id), record.encode());
    }
    volume
        .tree()
        .identify(
            titleOf(record),
            new Traits(record, record.epoch(), false, volume.tree().traits().suspect()));
    snapshots.forEach(
        (epoch, frozen) ->
            frozen
                .tree()
                .identify(
                    "snapshot "
                        + Printable.of(frozen.snapshot().name())
                        + " of volume "
                        + Printable.of(record.name()),
                    new Traits(record, epoch, true, false)));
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
