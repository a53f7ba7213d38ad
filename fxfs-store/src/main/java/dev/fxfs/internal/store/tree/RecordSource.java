package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.TreeTotals;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Something that records are read from. */
public interface RecordSource {
  /** One record, with its key decoded. */
  record Stored<K extends Key>(K key, byte[] value) {}

  /** The complete value of {@code key}, or null. */
  byte @Nullable [] get(byte[] key);

  /** The record of an object, or null. */
  default @Nullable ObjectRecord findObject(long objectId) {
    return ObjectRecord.find(get(new Key.Node(objectId).encode()));
  }

  default TreeTotals usage() {
    return TreeTotals.decode(get(new Key.Totals().encode()));
  }

  /** All extents of an object, in order. For the engine's own objects, which have few. */
  default List<Extent> extentsOf(long objectId) {
    List<Extent> extents = new ArrayList<>();
    for (var chunk : chunksOf(objectId)) {
      for (Extent extent : Chunks.decode(chunk.key.index(), chunk.value)) {
        Runs.append(extents, extent);
      }
    }
    return extents;
  }

  /** The records that hold those extents. */
  default List<Stored<Key.Chunk>> chunksOf(long objectId) {
    return list(
        new Key.Chunk(objectId, Key.DATA_ATTRIBUTE, 0),
        new Key.Chunk(objectId, Key.DATA_ATTRIBUTE, Long.MAX_VALUE));
  }

  /** All records between two keys of one kind, in order. The range must fit in memory. */
  default <K extends Key> List<Stored<K>> list(K from, K toExclusive) {
    return list(from, toExclusive, Integer.MAX_VALUE);
  }

  /** The first {@code max} records between two keys of one kind, in order. */
  @SuppressWarnings("unchecked") // Only keys of the same kind sort between the two.
  default <K extends Key> List<Stored<K>> list(K from, K toExclusive, int max) {
    List<Stored<K>> records = new ArrayList<>();
    try (Cursor cursor = scan(from.encode(), toExclusive.encode())) {
      for (Item item; records.size() < max && (item = cursor.next()) != null; ) {
        records.add(new Stored<>((K) Key.decode(item.key()), item.value()));
      }
    }
    return records;
  }

  /** The lowest key between two keys of one kind, or null if there is none. */
  default <K extends Key> @Nullable K firstKey(K from, K toExclusive) {
    List<Stored<K>> first = list(from, toExclusive, 1);
    return first.isEmpty() ? null : first.get(0).key;
  }

  /** The live records from {@code from} up to {@code toExclusive}, or to the end, in order. */
  Cursor scan(byte[] from, byte @Nullable [] toExclusive);
}
