package dev.fxfs.internal.store.space;

import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.RefCounts;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.tree.Tree;
import java.util.List;

/** Reads the committed reference counts of blocks. Thread-safe. */
public final class RefCountReader {
  private final Tree tree;

  RefCountReader(Tree tree) {
    this.tree = tree;
  }

  /** Whether each of these blocks has exactly one reference. */
  public boolean isUnshared(BlockRange range) {
    return countWith(range, 1) == range.count();
  }

  /** How many of these blocks have exactly this many references. */
  public long countWith(BlockRange range, long references) {
    long last = (range.end() - 1) / RefCounts.REGION_BLOCKS;
    long count = 0;
    for (long region = range.start() / RefCounts.REGION_BLOCKS; region <= last; region++) {
      for (RefCount run : Runs.within(of(region), range.start(), range.end())) {
        count += run.references() == references ? run.end() - run.start() : 0;
      }
    }
    return count;
  }

  List<RefCount> of(long region) {
    byte[] value = tree.get(new Key.Region(region).encode());
    return value == null ? List.of() : RefCounts.decode(region, value);
  }
}
