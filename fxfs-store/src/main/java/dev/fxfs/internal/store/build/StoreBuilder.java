package dev.fxfs.internal.store.build;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.LayerSink;
import dev.fxfs.internal.lsm.LayerWriter;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Consumer;

/** The records of a new root store or root parent store. They are few enough for the heap. */
public final class StoreBuilder {
  private final SortedMap<byte[], byte[]> records = new TreeMap<>(Arrays::compareUnsigned);
  private final AllocatorBuilder counts;
  private long objects;
  private long blocks;
  private long lastId;

  /** No new object gets an id up to {@code lastId}. */
  public StoreBuilder(long lastId, AllocatorBuilder counts) {
    this.counts = counts;
    this.lastId = Math.max(lastId, WellKnown.FIRST_FREE_ID - 1);
  }

  public long newId() {
    return ++lastId;
  }

  public void put(Key key, byte[] value) {
    records.put(key.encode(), value);
  }

  public void addObject(long id, long sizeBytes, Metadata metadata, List<Extent> extents) {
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
    counts.addSystem(extents);
    objects++;
    blocks += count;
    lastId = Math.max(lastId, id);
  }

  /** Adds the object whose blocks are the first two superblocks' slots. */
  public void addSuperblocks() {
    List<Extent> slots = Extent.rawInOrder(0, Superblocks.SLOTS);
    long bytes = Superblocks.TOTAL_BLOCKS * BlockDevice.BLOCK_BYTES;
    addObject(WellKnown.SUPERBLOCKS_OBJECT, bytes, Metadata.NONE, slots);
  }

  /**
   * Stores the layer file that {@code writer} writes. Returns a list of its id, or an empty list if
   * nothing was written.
   */
  public List<Long> addLayer(BlockDevice device, FreeSpace space, Consumer<LayerSink> writer) {
    NewLayerFile file = new NewLayerFile(device, space);
    long id = newId();
    writer.accept(file);
    file.finish(id);
    if (file.sizeBytes() == 0) {
      return List.of();
    }
    addObject(id, file.sizeBytes(), Metadata.NONE, file.extents());
    return List.of(id);
  }

  /** Writes all records as a layer. */
  public void writeLayer(long sequence, LayerSink sink) {
    LayerWriter writer = new LayerWriter(sink);
    items(sequence).forEach(item -> writer.add(item, false));
    writer.finish();
  }

  /** All records, with the totals. */
  public List<Item> items(long sequence) {
    put(new Key.Totals(), new TreeTotals(objects, blocks, lastId).encode(false));
    List<Item> items = new ArrayList<>();
    records.forEach((key, value) -> items.add(new Item(key, value, sequence)));
    return items;
  }
}
