package dev.fxfs.internal.fsck;

import dev.fxfs.internal.store.format.BlockRange;
import java.util.Iterator;
import java.util.NoSuchElementException;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Who uses which blocks of the device, gathered from all trees and read back in block order. */
final class Ledger {
  private static final Use[] USES = Use.values();

  /** Start, end, use, tree, object and how many references. */
  private final FactTable starts;

  /** End, use and how many references. */
  private final FactTable ends;

  /** The last row, which the next may yet extend. */
  private final long[] open = {0, 0, 0, 0, 0, 1};

  /** Why blocks are listed. */
  enum Use {
    /** A file's reference. */
    DATA,
    /** The reference of the superblocks, the journal or a live layer. */
    SYSTEM,
    /** The reference of a layer that nothing reads. */
    BURIED,
    /** No reference, but the state on the device needs them until a repair has replaced it. */
    PINNED,
    /** A reference that a job is yet to release. */
    LEAVING
  }

  /** Blocks that are all used alike. If any file uses them, the tree and object name one. */
  record Span(
      long start,
      long end,
      long data,
      long system,
      long buried,
      long pins,
      long leaving,
      long tree,
      long object) {
    long references() {
      return data + system + buried + leaving;
    }

    /** Only files share blocks. */
    boolean isCrossLinked() {
      return system + buried > 0 && references() > 1;
    }

    boolean mayBeOverwritten() {
      return data + system + pins == 0;
    }
  }

  Ledger(Scratch scratch) {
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

  void addLeaving(BlockRange range, long references) {
    starts.add(range.start(), range.end(), Use.LEAVING.ordinal(), 0, 0, references);
    ends.add(range.end(), Use.LEAVING.ordinal(), references);
  }

  /** Ends adding. */
  void sort() {
    closeRow();
    starts.sort();
    ends.sort();
  }

  /** Spans that cover the device without a gap. */
  Iterator<Span> spans(long deviceBlocks) {
    return new Sweep(deviceBlocks);
  }

  /** What {@code pick} makes of the spans, without those for which it gives null. */
  <T> Iterator<T> select(long deviceBlocks, Function<Span, @Nullable T> pick) {
    Iterator<Span> spans = spans(deviceBlocks);
    return Stream.iterate(next(spans, pick), Objects::nonNull, last -> next(spans, pick))
        .iterator();
  }

  private static <T> @Nullable T next(Iterator<Span> spans, Function<Span, @Nullable T> pick) {
    T picked = null;
    while (picked == null && spans.hasNext()) {
      picked = pick.apply(spans.next());
    }
    return picked;
  }

  private void closeRow() {
    if (open[1] > open[0]) {
      starts.add(open);
      ends.add(open[1], open[2], 1);
    }
  }

  private final class Sweep implements Iterator<Span> {
    private final long deviceBlocks;
    private final long[] depths = new long[USES.length];
    private long position;
    private long nextStart;
    private long nextEnd;

    // Of the files' extents that have started, the one that reaches furthest.
    private long ownerEnd;
    private long ownerTree;
    private long ownerObject;

    Sweep(long deviceBlocks) {
      this.deviceBlocks = deviceBlocks;
    }

    @Override
    public boolean hasNext() {
      return position < deviceBlocks;
    }

    @Override
    public Span next() {
      if (!hasNext()) {
        throw new NoSuchElementException();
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
      return new Span(
          start,
          position,
          depths[0],
          depths[1],
          depths[2],
          depths[3],
          depths[4],
          ownerTree,
          ownerObject);
    }
  }
}
