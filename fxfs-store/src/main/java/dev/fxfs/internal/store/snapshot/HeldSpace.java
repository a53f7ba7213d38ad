package dev.fxfs.internal.store.snapshot;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.allocator.Allocator;
import dev.fxfs.internal.store.record.BlockRange;
import dev.fxfs.internal.store.record.JobRecord;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Tally;
import dev.fxfs.internal.store.transaction.Records;
import java.util.Map;
import java.util.TreeMap;

/** Works out what deleting a snapshot would free. */
public final class HeldSpace {
  private HeldSpace() {}

  /** The blocks of file data that nothing but {@code snapshot} holds. */
  public static long blocksOnlyIn(
      Snapshot snapshot, Lineage lineage, Records dead, Allocator allocator) {
    JobRecord.Sweep sweep = lineage.sweepAfter(snapshot);
    long blocks = 0;
    // For blocks that clones share: at each edge, the change in how many references would go.
    TreeMap<Long, Long> edges = new TreeMap<>();
    try (Cursor cursor = dead.scan(sweep.from(), sweep.end())) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        Key.Dead key = (Key.Dead) Key.decode(item.key());
        if (lineage.holders(key.born(), key.died()) != 1) {
          continue;
        }
        if (allocator.counts().isSole(key.range())) {
          blocks += key.range().count();
        } else {
          long references = Tally.decode(item.value()).count();
          edges.merge(key.range().start(), references, Long::sum);
          edges.merge(key.range().end(), -references, Long::sum);
        }
      }
    }
    long from = 0;
    long references = 0;
    for (Map.Entry<Long, Long> edge : edges.entrySet()) {
      if (references > 0) {
        blocks +=
            allocator.counts().countWith(new BlockRange(from, edge.getKey() - from), references);
      }
      from = edge.getKey();
      references += edge.getValue();
    }
    return blocks;
  }
}
