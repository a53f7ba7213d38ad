package dev.fxfs.internal.store.build;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.LayerSink;
import dev.fxfs.internal.lsm.LayerWriter;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.RefCounts;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.Consumer;

/**
 * Builds the new allocator. Its layer counts the files' blocks. The engine's own blocks include
 * that layer, so journal records count those.
 */
public final class AllocatorBuilder {
  /** The most that a run of blocks adds to the journal for each region that it lies in. */
  private static final int RUN_BYTES = 48;

  private final TreeMap<Long, RefCount> system = new TreeMap<>();

  /** Whether one of the engine's objects has any of these blocks. */
  public boolean overlaps(List<Extent> extents) {
    for (Extent extent : extents) {
      Map.Entry<Long, RefCount> below = system.lowerEntry(extent.deviceRange().end());
      if (below != null && below.getValue().end() > extent.deviceBlock()) {
        return true;
      }
    }
    return false;
  }

  void addSystem(List<Extent> extents) {
    for (Extent extent : extents) {
      BlockRange range = extent.deviceRange();
      system.put(range.start(), new RefCount(range.start(), range.end(), 1));
    }
  }

  /** An upper bound on the journal bytes that count the engine's blocks added so far. */
  public long journalBoundBytes() {
    long runs = 0;
    for (RefCount run : system.values()) {
      runs += (run.end() - 1) / RefCounts.REGION_BLOCKS - run.start() / RefCounts.REGION_BLOCKS + 1;
    }
    return runs * RUN_BYTES;
  }

  public static void writeLayer(
      Iterable<RefCount> files,
      Consumer<BiConsumer<Key, byte[]>> dead,
      long sequence,
      LayerSink sink) {
    long used = 0;
    for (RefCount run : files) {
      used += run.end() - run.start();
    }
    LayerWriter writer = new LayerWriter(sink);
    writer.add(
        new Item(new Key.Totals().encode(), new TreeTotals(0, used, 0).encode(false), sequence),
        false);
    byRegion(
        files,
        (key, runs) -> writer.add(new Item(key, RefCounts.encode(runs, false), sequence), false));
    dead.accept((key, value) -> writer.add(new Item(key.encode(), value, sequence), false));
    writer.finish();
  }

  /** Passes on the counts of the engine's blocks, as one journal record for each region. */
  public void systemRecords(Consumer<byte[]> records) {
    byRegion(
        system.values(),
        (key, runs) -> {
          ByteWriter record = new ByteWriter(RUN_BYTES);
          byte[] total = new TreeTotals(0, Runs.blockCount(runs), 0).encode(true);
          Mutation.write(record, WellKnown.ALLOCATOR_TREE, key, RefCounts.encode(runs, true));
          Mutation.write(record, WellKnown.ALLOCATOR_TREE, new Key.Totals().encode(), total);
          records.accept(record.toArray());
        });
  }

  private static void byRegion(Iterable<RefCount> counts, BiConsumer<byte[], List<RefCount>> each) {
    List<RefCount> runs = new ArrayList<>();
    long region = 0;
    for (RefCount count : counts) {
      for (long at = count.start(); at < count.end(); ) {
        if (at / RefCounts.REGION_BLOCKS != region && !runs.isEmpty()) {
          each.accept(new Key.Region(region).encode(), runs);
          runs = new ArrayList<>();
        }
        region = at / RefCounts.REGION_BLOCKS;
        long end = Math.min(count.end(), (region + 1) * RefCounts.REGION_BLOCKS);
        Runs.append(runs, count.slice(at, end));
        at = end;
      }
    }
    if (!runs.isEmpty()) {
      each.accept(new Key.Region(region).encode(), runs);
    }
  }
}
