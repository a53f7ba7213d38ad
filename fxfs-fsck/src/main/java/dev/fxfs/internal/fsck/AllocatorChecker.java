package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.RefCounts;
import dev.fxfs.internal.store.format.TreeTotals;
import java.util.Collections;
import java.util.Iterator;

/**
 * Compares the allocator's reference counts with the {@link BlockUsage}. It corrects nothing,
 * because a repair builds a new allocator tree.
 */
final class AllocatorChecker {
  private static final RefCount END = new RefCount(Long.MAX_VALUE, Long.MAX_VALUE, 0);

  private final DeviceCheck check;
  private final CorrectedTree tree;
  private final Cursor records;
  private Iterator<RefCount> region = Collections.emptyIterator();
  private TreeTotals totals = TreeTotals.NONE;

  private AllocatorChecker(DeviceCheck check, CorrectedTree tree, Cursor records) {
    this.check = check;
    this.tree = tree;
    this.records = records;
  }

  static void run(DeviceCheck check, CorrectedTree tree) {
    try (Cursor records = tree.scanAll()) {
      new AllocatorChecker(check, tree, records).compare();
    }
  }

  private void compare() {
    long used = 0;
    long deviceBlocks = check.deviceBlocks();
    RefCount stored = nextRun();
    for (Iterator<BlockUsage.Span> spans = check.blockUsage().spans(deviceBlocks).iterator();
        spans.hasNext(); ) {
      BlockUsage.Span span = spans.next();
      used += span.references() == 0 ? 0 : span.end() - span.start();
      if (span.isCrossLinked()) {
        report(Defect.CROSS_LINKED_BLOCKS, span, span.start(), span.end(), "also hold metadata");
      }
      for (long at = span.start(); at < span.end(); ) {
        boolean covered = stored.start() <= at;
        long end = Math.min(span.end(), covered ? stored.end() : stored.start());
        compare(span, at, end, covered ? stored.references() : 0);
        stored = end == stored.end() ? nextRun() : stored;
        at = end;
      }
      check.advance(span.end() - span.start());
    }
    if (stored.references() != 0) {
      tree.report(Defect.LEAKED_BLOCKS, "counts blocks past the end of the device");
    }
    if (totals.blocks() != used) {
      tree.report(Defect.TREE_TOTALS, "counts " + totals.blocks() + " used blocks, not " + used);
    }
  }

  private void compare(BlockUsage.Span span, long start, long end, long counted) {
    if (counted != span.references()) {
      report(
          counted > span.references() ? Defect.LEAKED_BLOCKS : Defect.UNCOUNTED_BLOCKS,
          span,
          start,
          end,
          "have " + span.references() + " references, but the allocator counts " + counted);
    }
  }

  private void report(Defect defect, BlockUsage.Span span, long start, long end, String what) {
    String blocks = DeadListChecker.blocks(start, end);
    if (span.data() > 0) {
      check.child(span.tree()).report(defect, span.object(), "has " + blocks + ", which " + what);
    } else {
      check.findings().add(defect, blocks + " " + what);
    }
  }

  private RefCount nextRun() {
    while (!region.hasNext()) {
      Item item = records.next();
      if (item == null) {
        return END;
      }
      try {
        Key key = Key.decode(item.key());
        if (key instanceof Key.Region found) {
          region = RefCounts.decode(found.index(), item.value()).iterator();
        } else if (key instanceof Key.Totals) {
          totals = TreeTotals.decode(item.value());
        } else if (!(key instanceof Key.Dead dead && dead.volumeId() != -1)) {
          throw FxfsException.corrupt(key + " does not belong here");
        }
      } catch (FxfsException e) {
        tree.report(Defect.BAD_RECORD, "has a bad record: " + e.getMessage());
      }
    }
    return region.next();
  }
}
