package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.Usage;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Something that records are read from. */
public interface Records {
  /** The complete value of {@code key}, or null. */
  byte @Nullable [] get(byte[] key);

  /** The record of an object, or null. */
  default @Nullable ObjectRecord findObject(long objectId) {
    return ObjectRecord.find(get(new Key.Node(objectId).encode()));
  }

  default Usage usage() {
    return Usage.decode(get(new Key.Totals().encode()));
  }

  /** All extents of an object, in order. For the engine's own objects, which have few. */
  default List<Extent> extentsOf(long objectId) {
    List<Extent> extents = new ArrayList<>();
    byte[] from = new Key.Chunk(objectId, Key.DATA_ATTRIBUTE, 0).encode();
    byte[] to = new Key.Chunk(objectId, Key.DATA_ATTRIBUTE, Long.MAX_VALUE).encode();
    try (Cursor chunks = scan(from, to)) {
      for (Item item = chunks.next(); item != null; item = chunks.next()) {
        long index = ((Key.Chunk) Key.decode(item.key())).index();
        for (Extent extent : Chunks.decode(index, item.value())) {
          Runs.append(extents, extent);
        }
      }
    }
    return extents;
  }

  /** The live records from {@code from} up to {@code toExclusive}, or to the end, in order. */
  Cursor scan(byte[] from, byte @Nullable [] toExclusive);
}
