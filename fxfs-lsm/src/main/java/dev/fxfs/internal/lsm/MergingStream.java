package dev.fxfs.internal.lsm;

import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Joins the streams of layers that are adjacent in age into one item for each key. */
final class MergingStream implements ItemStream {
  private final MergeFunction merge;
  private final boolean nothingBelow;
  private final @Nullable Predicate<Item> keptTombstones;

  // A tree has about ten layers, so a linear pass over the heads beats a heap.
  private final ItemStream[] streams;
  private final @Nullable Item[] heads;

  /** The streams whose heads were used. They advance only on demand, to read no needless block. */
  private final int[] consumed;

  private int consumedCount;

  /**
   * With {@code nothingBelow}, partial values are completed, and tombstones are dropped unless
   * {@code keptTombstones} accepts them.
   */
  MergingStream(
      MergeFunction merge,
      List<ItemStream> newestFirst,
      boolean nothingBelow,
      @Nullable Predicate<Item> keptTombstones) {
    this.keptTombstones = keptTombstones;
    this.merge = merge;
    this.nothingBelow = nothingBelow;
    streams = newestFirst.toArray(new ItemStream[0]);
    heads = new Item[streams.length];
    consumed = new int[streams.length];
    for (int i = 0; i < streams.length; i++) {
      consumed[consumedCount++] = i;
    }
  }

  @Override
  public @Nullable Item next() {
    for (Item newest = advance(); newest != null; newest = advance()) {
      if (Memtable.isPartial(merge, newest.value())) {
        newest = new Item(newest.key(), mergeDown(newest.value()), newest.sequence());
      }
      if (!nothingBelow
          || !newest.isTombstone()
          || (keptTombstones != null && keptTombstones.test(newest))) {
        return newest;
      }
    }
    return null;
  }

  /** Returns the lowest key's newest item, and lists the streams that have the key as consumed. */
  private @Nullable Item advance() {
    for (int i = 0; i < consumedCount; i++) {
      heads[consumed[i]] = streams[consumed[i]].next();
    }
    consumedCount = 0;
    Item lowest = null;
    for (int i = 0; i < heads.length; i++) {
      Item head = heads[i];
      if (head == null) {
        continue;
      }
      int order = lowest == null ? -1 : Arrays.compareUnsigned(head.key(), lowest.key());
      if (order < 0) {
        lowest = head;
        consumedCount = 0;
      }
      if (order <= 0) {
        consumed[consumedCount++] = i;
      }
    }
    return lowest;
  }

  private byte[] mergeDown(byte[] partial) {
    byte[] value = partial;
    for (int i = 1; i < consumedCount; i++) {
      value = merge.merge(value, Objects.requireNonNull(heads[consumed[i]]).value());
      if (!Memtable.isPartial(merge, value)) {
        return value;
      }
    }
    return nothingBelow ? merge.merge(value, Item.tombstone()) : value;
  }
}
