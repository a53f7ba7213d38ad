package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.RefCounts;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.tree.Tree;
import dev.fxfs.internal.store.tree.WriteBatch;
import java.util.ArrayList;
import java.util.List;

/**
 * Turns a transaction's changes to reference counts from deltas into absolute counts, and adds them
 * to it as mutations. It is made under the commit lock, so the counts are in journal order and
 * replay never has to read a tree.
 */
public final class CountUpdate {
  private final Tree tree;
  private final WriteBatch batch;
  private final Allocation allocation;
  private final List<BlockRange> freed = new ArrayList<>();
  private final CountCache cache;

  /** The new counts, each within one region. Later ones replace earlier ones. */
  private final List<RefCount> counts = new ArrayList<>(2);

  private long usedChange;
  private boolean touchesShared;

  CountUpdate(Tree tree, CountCache cache, WriteBatch batch, Allocation allocation) {
    this.batch = batch;
    this.cache = cache;
    this.tree = tree;
    this.allocation = allocation;
    for (BlockRange range : allocation.allocated()) {
      usedChange += range.count();
      for (long from = range.start(); from < range.end(); from = regionEnd(from)) {
        put(List.of(new RefCount(from, Math.min(range.end(), regionEnd(from)), 1)));
      }
    }
    for (Allocation.ReferenceChange change : allocation.referenceChanges()) {
      BlockRange range = change.range();
      for (long from = range.start(); from < range.end(); from = regionEnd(from)) {
        adjust(from, Math.min(range.end(), regionEnd(from)), change.delta());
      }
    }
    if (usedChange != 0) {
      batch.put(tree, new Key.Totals().encode(), new TreeTotals(0, usedChange, 0).encode(true));
    }
  }

  /** Called once the tree has the new counts. */
  void applied() {
    counts.forEach(cache::set);
  }

  Allocation allocation() {
    return allocation;
  }

  /** The blocks whose last reference the transaction drops. */
  List<BlockRange> freed() {
    return freed;
  }

  /** Whether any of the blocks had several references at some point in the transaction. */
  public boolean touchesShared() {
    return touchesShared;
  }

  long usedChange() {
    return usedChange;
  }

  private void adjust(long from, long to, long delta) {
    List<RefCount> before = hasChanged(from, to) ? ownCounts(from, to) : cache.within(from, to);
    if (Runs.blockCount(before) != to - from) {
      throw FxfsException.corrupt(
          "blocks " + from + " to " + to + " are in use but marked free; run fsck");
    }
    List<RefCount> after = new ArrayList<>(before.size());
    for (RefCount run : before) {
      RefCount changed = new RefCount(run.start(), run.end(), run.references() + delta);
      after.add(changed);
      touchesShared |= changed.references() > 1;
      if (changed.isEmpty()) {
        freed.add(new BlockRange(run.start(), run.end() - run.start()));
        usedChange -= run.end() - run.start();
      }
    }
    put(after);
  }

  private boolean hasChanged(long from, long to) {
    for (int i = 0; i < counts.size(); i++) {
      if (counts.get(i).start() < to && from < counts.get(i).end()) {
        return true;
      }
    }
    return false;
  }

  private List<RefCount> ownCounts(long from, long to) {
    long region = from / RefCounts.REGION_BLOCKS;
    byte[] value = batch.get(tree, new Key.Region(region).encode());
    return value == null ? List.of() : Runs.within(RefCounts.decode(region, value), from, to);
  }

  private void put(List<RefCount> runs) {
    counts.addAll(runs);
    Key key = new Key.Region(runs.get(0).start() / RefCounts.REGION_BLOCKS);
    batch.put(tree, key.encode(), RefCounts.encode(runs, true));
  }

  private static long regionEnd(long block) {
    return (block / RefCounts.REGION_BLOCKS + 1) * RefCounts.REGION_BLOCKS;
  }
}
