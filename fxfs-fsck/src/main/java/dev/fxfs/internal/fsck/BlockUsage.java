package dev.fxfs.internal.fsck;

import dev.fxfs.internal.fsck.scratch.ScratchSpace;
import dev.fxfs.internal.fsck.scratch.SpillableTable;
import dev.fxfs.internal.store.format.BlockRange;
import java.util.Spliterators;
import java.util.function.Consumer;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;

/** What uses each block of the device. It is filled from all trees, and read in block order. */
final class BlockUsage {
  private static final Use[] USES = Use.values();

  /** Columns: start, end, use, tree, object, reference count. */
  private final SpillableTable starts;

  /** Columns: end, use, reference count. */
  private final SpillableTable ends;

  /** The newest row, which is held back because the next range may extend it. */
  private final long[] open = {0, 0, 0, 0, 0, 1};

  /** Why blocks are listed. */
  enum Use {
    /** A file's reference. */
    DATA,
    /** The reference of the superblocks, the journal or a live layer. */
    SYSTEM,
    /** The reference of a layer in the graveyard, which nothing reads. */
    GRAVEYARD,
    /** Not a reference. The blocks must not be overwritten until a repair has committed. */
    PINNED,
    /** A reference that a job is yet to release. */
    PENDING_RELEASE,
    /** Not a reference. A repair writes to these blocks only when it has no others. */
    AVOIDED
  }

  /**
   * A run of blocks with the same counts for each use. If files use it, {@code tree} and {@code
   * object} name one of them.
   */
  record Span(
      long start,
      long end,
      long data,
      long system,
      long graveyard,
      long pins,
      long pendingRelease,
      boolean avoided,
      long tree,
      long object) {
    long references() {
      return data + system + graveyard + pendingRelease;
    }

    /** Whether a block of metadata has a second reference. Only files may share blocks. */
    boolean isCrossLinked() {
      return system + graveyard > 0 && references() > 1;
    }

    boolean mayBeOverwritten() {
      return data + system + pins == 0;
    }
  }

  BlockUsage(ScratchSpace scratch) {
    starts = scratch.table(open.length);
    ends = scratch.table(3);
  }

  void add(BlockRange range, Use use, long tree, long object) {
    if (open[1] != range.start()
        || open[2] != use.ordinal()
        || open[3] != tree
        || open[4] != object) {
      closeRow();
      open[0] = range.start();
      open[2] = use.ordinal();
      open[3] = tree;
      open[4] = object;
    }
    open[1] = range.end();
  }

  void addPendingRelease(BlockRange range, long references) {
    starts.add(range.start(), range.end(), Use.PENDING_RELEASE.ordinal(), 0, 0, references);
    ends.add(range.end(), Use.PENDING_RELEASE.ordinal(), references);
  }

  /** Sorts the ranges. None may be added afterwards. */
  void sort() {
    closeRow();
    starts.sort();
    ends.sort();
  }

  /** Spans that cover the device without a gap. */
  Stream<Span> spans(long deviceBlocks) {
    return StreamSupport.stream(new SpanScanner(deviceBlocks), false);
  }

  private void closeRow() {
    if (open[1] > open[0]) {
      starts.add(open);
      ends.add(open[1], open[2], 1);
    }
  }

  private final class SpanScanner extends Spliterators.AbstractSpliterator<Span> {
    private final long deviceBlocks;
    private final long[] depths = new long[USES.length];
    private long position;
    private long nextStart;
    private long nextEnd;

    // Of the files' extents that have started, the one that reaches furthest.
    private long ownerEnd;
    private long ownerTree;
    private long ownerObject;

    SpanScanner(long deviceBlocks) {
      super(Long.MAX_VALUE, ORDERED);
      this.deviceBlocks = deviceBlocks;
    }

    @Override
    public boolean tryAdvance(Consumer<? super Span> action) {
      if (position >= deviceBlocks) {
        return false;
      }
      for (; ends.keyAt(nextEnd) == position; nextEnd++) {
        depths[(int) ends.get(nextEnd, 1)] -= ends.get(nextEnd, 2);
      }
      for (; starts.keyAt(nextStart) == position; nextStart++) {
        Use use = USES[(int) starts.get(nextStart, 2)];
        depths[use.ordinal()] += starts.get(nextStart, 5);
        if (use == Use.DATA && starts.get(nextStart, 1) > ownerEnd) {
          ownerEnd = starts.get(nextStart, 1);
          ownerTree = starts.get(nextStart, 3);
          ownerObject = starts.get(nextStart, 4);
        }
      }
      long start = position;
      position = Math.min(deviceBlocks, Math.min(starts.keyAt(nextStart), ends.keyAt(nextEnd)));
      action.accept(
          new Span(
              start,
              position,
              depths[0],
              depths[1],
              depths[2],
              depths[3],
              depths[4],
              depths[5] > 0,
              ownerTree,
              ownerObject));
      return true;
    }
  }
}
