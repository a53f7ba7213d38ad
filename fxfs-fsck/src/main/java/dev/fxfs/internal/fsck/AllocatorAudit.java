package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.RefCounts;
import dev.fxfs.internal.store.format.Usage;
import java.util.Collections;
import java.util.Iterator;

/** Compares the allocator's tree with the ledger. A repair does not mend it, but replaces it. */
final class AllocatorAudit {
  private static final RefCount END = new RefCount(Long.MAX_VALUE, Long.MAX_VALUE, 0);

  private final Audit audit;
  private final Draft tree;
  private final Cursor records;
  private Iterator<RefCount> region = Collections.emptyIterator();
  private Usage totals = Usage.NONE;

  private AllocatorAudit(Audit audit, Draft tree, Cursor records) {
    this.audit = audit;
    this.tree = tree;
    this.records = records;
  }

  static void run(Audit audit, Draft tree) {
    try (Cursor records = tree.scanAll()) {
      new AllocatorAudit(audit, tree, records).compare();
    }
  }

  private void compare() {
    long used = 0;
    long deviceBlocks = audit.deviceBlocks();
    RefCount stored = nextRun();
    for (Iterator<Ledger.Span> spans = audit.ledger().spans(deviceBlocks); spans.hasNext(); ) {
      Ledger.Span span = spans.next();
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
      audit.advance(span.end() - span.start());
    }
    if (stored.references() != 0) {
      tree.report(Defect.LEAKED_BLOCKS, "counts blocks past the end of the device");
    }
    if (totals.blocks() != used) {
      tree.report(Defect.TREE_TOTALS, "counts " + totals.blocks() + " used blocks, not " + used);
    }
  }

  private void compare(Ledger.Span span, long start, long end, long counted) {
    if (counted != span.references()) {
      report(
          counted > span.references() ? Defect.LEAKED_BLOCKS : Defect.UNCOUNTED_BLOCKS,
          span,
          start,
          end,
          "have " + span.references() + " references, but the allocator counts " + counted);
    }
  }

  private void report(Defect defect, Ledger.Span span, long start, long end, String what) {
    String blocks = "blocks " + start + " to " + (end - 1);
    if (span.data() > 0) {
      audit.child(span.tree()).report(defect, span.object(), "has " + blocks + ", which " + what);
    } else {
      audit.findings().add(defect, blocks + " " + what);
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
          totals = Usage.decode(item.value());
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
