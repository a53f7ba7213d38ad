package dev.fxfs.internal.store.space;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.store.format.BlockRange;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;

/** A set of blocks, kept as ranges. Not thread-safe. */
final class RangeSet {
  /** From each range's start to its end. Ranges neither overlap nor touch. */
  private final TreeMap<Long, Long> ranges = new TreeMap<>();

  private long blockCount;

  /** Adds blocks, none of which is in the set. */
  void add(BlockRange range) {
    Map.Entry<Long, Long> before = ranges.floorEntry(range.start());
    boolean joins = before != null && before.getValue() == range.start();
    Long afterEnd = ranges.remove(range.end());
    ranges.put(
        before != null && joins ? before.getKey() : range.start(),
        afterEnd == null ? range.end() : afterEnd);
    blockCount += range.count();
  }

  /** Removes blocks, all of which are in the set. */
  void remove(BlockRange range) {
    Map.Entry<Long, Long> around = ranges.floorEntry(range.start());
    if (around == null || around.getValue() < range.end()) {
      throw new IllegalStateException(range + " is not in the set");
    }
    if (around.getKey() < range.start()) {
      ranges.put(around.getKey(), range.start());
    } else {
      ranges.remove(around.getKey());
    }
    if (range.end() < around.getValue()) {
      ranges.put(range.end(), around.getValue());
    }
    blockCount -= range.count();
  }

  /** Removes those of the blocks that are in the set. */
  void removeAny(BlockRange range) {
    Map.Entry<Long, Long> last = ranges.lowerEntry(range.end());
    while (last != null && last.getValue() > range.start()) {
      long start = Math.max(last.getKey(), range.start());
      remove(new BlockRange(start, Math.min(last.getValue(), range.end()) - start));
      last = ranges.lowerEntry(range.end());
    }
  }

  /** Removes and returns at most {@code max} blocks from the end of the last range. */
  BlockRange removeLast(long max) {
    Map.Entry<Long, Long> last = ranges.lastEntry();
    long count = Math.min(max, last.getValue() - last.getKey());
    BlockRange range = new BlockRange(last.getValue() - count, count);
    remove(range);
    return range;
  }

  /** Removes the {@code count} highest blocks (none if negative), and returns them in order. */
  @CanIgnoreReturnValue
  List<BlockRange> removeHighest(long count) {
    List<BlockRange> removed = new ArrayList<>();
    for (long kept = blockCount - count; blockCount > kept; ) {
      removed.add(removeLast(blockCount - kept));
    }
    Collections.reverse(removed);
    return removed;
  }

  /** The lowest block, or {@code Long.MAX_VALUE}. */
  long first() {
    return ranges.isEmpty() ? Long.MAX_VALUE : ranges.firstKey();
  }

  /** The lowest range of a set that is not empty. */
  BlockRange firstRange() {
    Map.Entry<Long, Long> first = ranges.firstEntry();
    return new BlockRange(first.getKey(), first.getValue() - first.getKey());
  }

  /** The set's first block from this one on, or {@code Long.MAX_VALUE}. */
  long next(long block) {
    Map.Entry<Long, Long> around = ranges.floorEntry(block);
    if (around != null && around.getValue() > block) {
      return block;
    }
    Long higher = ranges.higherKey(block);
    return higher == null ? Long.MAX_VALUE : higher;
  }

  /** Removes and returns the lowest blocks within {@code part}, at most {@code max}. */
  List<BlockRange> removeIn(BlockRange part, long max) {
    List<BlockRange> removed = new ArrayList<>();
    for (long from = next(part.start()), missing = max;
        from < part.end() && missing > 0;
        from = next(from)) {
      long end = Math.min(part.end(), Objects.requireNonNull(ranges.floorEntry(from)).getValue());
      BlockRange range = new BlockRange(from, Math.min(missing, end - from));
      remove(range);
      removed.add(range);
      missing -= range.count();
    }
    return removed;
  }

  /** Sets a bit for each of the set's blocks from {@code from}, which is bit 0, to {@code to}. */
  void markIn(BitSet bits, long from, long to) {
    Long first = ranges.floorKey(from);
    for (Map.Entry<Long, Long> range : ranges.subMap(first == null ? from : first, to).entrySet()) {
      if (range.getValue() > from) {
        bits.set(
            (int) (Math.max(from, range.getKey()) - from),
            (int) (Math.min(to, range.getValue()) - from));
      }
    }
  }

  List<BlockRange> ranges() {
    List<BlockRange> list = new ArrayList<>(ranges.size());
    ranges.forEach((start, end) -> list.add(new BlockRange(start, end - start)));
    return list;
  }

  long blockCount() {
    return blockCount;
  }

  int rangeCount() {
    return ranges.size();
  }
}
