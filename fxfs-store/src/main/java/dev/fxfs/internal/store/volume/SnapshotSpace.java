package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.RecordSource;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.Map;
import java.util.TreeMap;

/** Works out what deleting a snapshot would free. */
final class SnapshotSpace {
  private SnapshotSpace() {}

  /** The blocks of file data that nothing but {@code snapshot} holds. */
  static long blocksOnlyIn(
      VolumeSnapshot snapshot, Lineage lineage, RecordSource dead, Allocator allocator) {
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
        if (allocator.counts().isUnshared(key.range())) {
          blocks += key.range().count();
        } else {
          long references = CountAndBytes.decode(item.value()).count();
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
