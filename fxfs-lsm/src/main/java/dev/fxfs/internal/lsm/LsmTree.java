package dev.fxfs.internal.lsm;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * An LSM tree: a mutable memtable, at most one frozen memtable that is being flushed, and the file
 * layers below them.
 *
 * <p>Threads: {@link #put} and {@link #freeze} run under the caller's lock. One flush and one
 * compaction may run beside them and each other. Readers run at any time and never wait.
 *
 * <ol>
 *   <li>All layers are reached through one immutable {@code State}, in which each put is in exactly
 *       one layer. A reader uses one state from start to end.
 *   <li>Only {@link #freeze} replaces the mutable memtable, so a put never lands in a frozen one.
 *   <li>The present state's layer set always has a reference. A reader that fails to take one has
 *       an old state, and starts again.
 * </ol>
 */
public final class LsmTree {
  private record State(Memtable mutable, @Nullable Memtable frozen, LayerSet files) {
    /** The range in each memtable, newest first, in a list with room for the file layers. */
    List<ItemStream> memtableStreams(byte[] from, byte @Nullable [] toExclusive) {
      List<ItemStream> streams = new ArrayList<>(files.layers().size() + 2);
      streams.add(mutable.range(from, toExclusive));
      if (frozen != null) {
        streams.add(frozen.range(from, toExclusive));
      }
      return streams;
    }
  }

  private final MergeFunction merge;
  private final Object swapLock = new Object();

  /** Replaced under {@code swapLock}. */
  private volatile State state;

  private volatile @Nullable Predicate<Item> keptTombstones;
  private volatile RecordCache.@Nullable View cached;

  /** Takes over the layers, which this tree's compactions retire. Another tree opens its own. */
  public LsmTree(MergeFunction merge, List<Layer> layersNewestFirst) {
    this.merge = merge;
    state = new State(new Memtable(merge), null, new LayerSet(layersNewestFirst));
  }

  /** The most that an item adds to any layer file, with its share of the index and the filter. */
  public static long boundBytes(byte[] key, byte[] value, boolean partial) {
    return LayerFile.itemBoundBytes(key, value, partial);
  }

  /** The sum of the bounds of all items in all layers. */
  public long boundBytes() {
    State now = state;
    long frozen = now.frozen == null ? 0 : now.frozen.boundBytes();
    return now.mutable.boundBytes() + frozen + now.files.boundBytes();
  }

  /** Stores a value, a delta or a tombstone, without I/O. Sequences never decrease. */
  public void put(byte[] key, byte[] value, long sequence) {
    RecordCache.View before = cached;
    if (before != null) {
      before.beforePut(key);
    }
    state.mutable.put(key, value, sequence);
    // Read again, since a cache that was attached meanwhile may hold the old value.
    RecordCache.View after = cached;
    if (after != null) {
      // A deleted key is seldom asked for again.
      after.afterPut(key, value.length == 0 || merge.isPartial(value) ? null : value);
    }
  }

  /** Makes {@link #get} ask this cache first. It keeps keys, so callers must not modify them. */
  public void useCache(RecordCache cache) {
    cached = cache.new View();
  }

  /** The fully merged value, or null when the key is absent or deleted. */
  public byte @Nullable [] get(byte[] key) {
    RecordCache.View view = cached;
    byte[] value = view == null ? search(key) : view.get(key, this::search);
    return value.length == 0 ? null : value;
  }

  private byte[] search(byte[] key) {
    long hash = BloomFilter.hash(key);
    while (true) {
      State now = state;
      byte[] value = mergeOver(null, now.mutable.get(key, hash));
      if (now.frozen != null && needsOlder(value)) {
        value = mergeOver(value, now.frozen.get(key, hash));
      }
      if (needsOlder(value) && !now.files.layers().isEmpty()) {
        if (!now.files.references().tryRetain()) {
          continue;
        }
        try {
          value = mergeOverFiles(value, key, hash, now.files.layers());
        } finally {
          now.files.references().release();
        }
      }
      if (value != null && needsOlder(value)) {
        value = merge.merge(value, Item.tombstone());
      }
      return value == null ? Item.tombstone() : value;
    }
  }

  /**
   * The live items of a range, fully merged. It is no snapshot: each key has a value that it held
   * at some moment since this call, and keys that are put meanwhile may or may not appear.
   */
  public Cursor scan(byte[] from, byte @Nullable [] toExclusive) {
    while (true) {
      State now = state;
      List<Layer> layers = now.files.layers();
      List<ItemStream> streams = now.memtableStreams(from, toExclusive);
      for (int i = 0; i < layers.size(); i++) {
        if (layers.get(i).overlaps(from, toExclusive)) {
          streams.add(layers.get(i).range(from, toExclusive));
        }
      }
      ItemStream merged = new MergingStream(merge, streams, true, null);
      if (now.files.references().tryRetain()) {
        return new CountedCursor(merged, now.files.references());
      }
    }
  }

  /**
   * One item for each key that was put at {@code sequence} or later, in order. Its value may be
   * partial. A deleted key is sure to appear only if {@link #keepTombstones} has kept it.
   */
  public Cursor changesSince(long sequence) {
    while (true) {
      State now = state;
      List<ItemStream> streams = now.memtableStreams(LayerKeys.LOWEST, null);
      for (Layer layer : now.files.layers()) {
        streams.add(layer.blocksSince(sequence));
      }
      streams.replaceAll(
          all ->
              () -> {
                Item item = all.next();
                while (item != null && item.sequence() < sequence) {
                  item = all.next();
                }
                return item;
              });
      if (now.files.references().tryRetain()) {
        return new CountedCursor(
            new MergingStream(merge, streams, false, null), now.files.references());
      }
    }
  }

  /** Picks the tombstones that merges keep although nothing lies below them; null for none. */
  public void keepTombstones(@Nullable Predicate<Item> wanted) {
    keptTombstones = wanted;
  }

  @Nullable Predicate<Item> keptTombstones() {
    return keptTombstones;
  }

  /** The estimated heap use of both memtables. */
  public long memoryBytes() {
    State now = state;
    return now.mutable.memoryBytes() + (now.frozen == null ? 0 : now.frozen.memoryBytes());
  }

  /** The lowest sequence in either memtable, or {@code Long.MAX_VALUE}. */
  public long oldestUnflushedSequence() {
    State now = state;
    long frozen = now.frozen == null ? Long.MAX_VALUE : now.frozen.oldestSequence();
    return Math.min(now.mutable.oldestSequence(), frozen);
  }

  /** Whether a flush, and an idle compaction after it, would free much of what the files hold. */
  public boolean hasManyDeletions() {
    State now = state;
    long items = 0;
    for (Layer layer : now.files.layers()) {
      items += layer.itemCount();
    }
    return CompactionPolicy.isWorthFlushing(now.mutable.deletions(), items);
  }

  public boolean hasFrozen() {
    return state.frozen != null;
  }

  /** Freezes the mutable memtable and starts a new one. There must be no frozen memtable. */
  public void freeze() {
    synchronized (swapLock) {
      State now = state;
      if (now.frozen != null) {
        throw new IllegalStateException("the frozen memtable has not been flushed");
      }
      state = new State(new Memtable(merge), now.mutable, now.files);
    }
  }

  /** The file layers, newest first. */
  public List<Layer> layers() {
    return state.files.layers();
  }

  /** The merge that writes the frozen memtable, which must exist, to a file. */
  public Merge planFlush() {
    State now = state;
    if (now.frozen == null) {
      throw new IllegalStateException("there is no frozen memtable to flush");
    }
    return new Merge(this, merge, now.frozen, List.of(), now.files.layers().isEmpty());
  }

  /** The next compaction towards a goal, or null when none is worth doing. */
  public @Nullable Merge planCompaction(CompactionGoal goal) {
    List<Layer> layers = layers();
    List<LayerTotals> totals = new ArrayList<>(layers.size());
    layers.forEach(layer -> totals.add(layer.totals()));
    if (keptTombstones != null && !totals.isEmpty()) {
      // The oldest layer's tombstones were kept by an earlier merge, and would be kept again.
      totals.set(totals.size() - 1, totals.get(totals.size() - 1).withoutTombstones());
    }
    CompactionPolicy.Run run = CompactionPolicy.choose(goal, totals);
    return run == null ? null : compaction(layers, run.start(), run.end());
  }

  /**
   * A compaction of layers that are newer than every layer whose merge has failed. Null if no merge
   * has failed, or no compaction is worthwhile.
   */
  public @Nullable Merge planCompactionAboveDamage() {
    List<Layer> layers = layers();
    List<LayerTotals> newer =
        layers.stream().takeWhile(layer -> !layer.hasFailedAMerge()).map(Layer::totals).toList();
    CompactionPolicy.Run run =
        newer.size() == layers.size()
            ? null
            : CompactionPolicy.choose(CompactionGoal.BALANCE, newer);
    return run == null ? null : compaction(layers, run.start(), run.end());
  }

  /** The compaction of the newest {@code count} file layers, which leaves the others alone. */
  public Merge planCompaction(int count) {
    return compaction(layers(), 0, count);
  }

  private Merge compaction(List<Layer> layers, int start, int end) {
    List<Layer> inputs = List.copyOf(layers.subList(start, end));
    return new Merge(this, merge, null, inputs, end == layers.size());
  }

  /** The current layers, with {@code output} in place of a frozen memtable or of file layers. */
  List<Layer> layersAfter(@Nullable Memtable flushed, List<Layer> inputs, @Nullable Layer output) {
    State now = state;
    List<Layer> layers = new ArrayList<>(now.files.layers());
    int start = Collections.indexOfSubList(layers, inputs);
    if (start < 0 || (flushed != null && flushed != now.frozen)) {
      throw new IllegalStateException("the merge's inputs have already been replaced");
    }
    layers.subList(start, start + inputs.size()).clear();
    if (output != null) {
      layers.add(start, output);
    }
    return List.copyOf(layers);
  }

  void install(@Nullable Memtable flushed, List<Layer> inputs, @Nullable Layer output) {
    State old;
    synchronized (swapLock) {
      old = state;
      LayerSet files = new LayerSet(layersAfter(flushed, inputs, output));
      state = new State(old.mutable, flushed == null ? old.frozen : null, files);
    }
    // Outside the lock, since either may call LayerSource.retire.
    inputs.forEach(Layer::release);
    old.files.references().release();
  }

  private boolean needsOlder(byte @Nullable [] value) {
    return value == null || Memtable.isPartial(merge, value);
  }

  private byte @Nullable [] mergeOver(byte @Nullable [] partial, @Nullable Item older) {
    if (older == null) {
      return partial;
    }
    return partial == null ? older.value() : merge.merge(partial, older.value());
  }

  private byte @Nullable [] mergeOverFiles(
      byte @Nullable [] partial, byte[] key, long hash, List<Layer> layers) {
    byte[] value = partial;
    for (int i = 0; i < layers.size() && needsOlder(value); i++) {
      value = mergeOver(value, layers.get(i).get(key, hash));
    }
    return value;
  }
}
