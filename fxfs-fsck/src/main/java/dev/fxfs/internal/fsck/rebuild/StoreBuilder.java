package dev.fxfs.internal.fsck.rebuild;

import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;

/** The records of a new root store or root parent store. They are few enough for the heap. */
final class StoreBuilder {
  private final SortedMap<byte[], byte[]> records = new TreeMap<>(Arrays::compareUnsigned);
  private long objects;
  private long blocks;
  private long lastId;

  /** No new object gets an id up to {@code lastId}. */
  StoreBuilder(long lastId) {
    this.lastId = Math.max(lastId, WellKnown.FIRST_FREE_ID - 1);
  }

  long newId() {
    return ++lastId;
  }

  void put(Key key, byte[] value) {
    records.put(key.encode(), value);
  }

  void addObject(long id, long sizeBytes, Metadata metadata, List<Extent> extents) {
    SortedMap<Long, List<Extent>> chunks = new TreeMap<>();
    for (Extent extent : extents) {
      for (long at = extent.start(); at < extent.end(); ) {
        long index = at / Chunks.CHUNK_BLOCKS;
        long end = Math.min(extent.end(), (index + 1) * Chunks.CHUNK_BLOCKS);
        Runs.append(
            chunks.computeIfAbsent(index, unused -> new ArrayList<>()), extent.slice(at, end));
        at = end;
      }
    }
    chunks.forEach(
        (index, within) ->
            put(new Key.Chunk(id, Key.DATA_ATTRIBUTE, index), Chunks.encode(within, false)));
    long count = Runs.blockCount(extents);
    ObjectRecord empty = ObjectRecord.empty(ObjectKind.SYSTEM, metadata);
    put(new Key.Node(id), empty.withSize(sizeBytes).plusBlocks(count).encode());
    objects++;
    blocks += count;
    lastId = Math.max(lastId, id);
  }

  /** All records, with the totals. */
  List<Item> items(long sequence) {
    put(new Key.Totals(), new TreeTotals(objects, blocks, lastId).encode(false));
    List<Item> items = new ArrayList<>();
    records.forEach((key, value) -> items.add(new Item(key, value, sequence)));
    return items;
  }
}
