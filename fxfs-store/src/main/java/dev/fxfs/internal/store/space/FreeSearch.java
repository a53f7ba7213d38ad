package dev.fxfs.internal.store.space;

import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.format.RefCounts;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/**
 * Finds free blocks in rising order from a cursor, and goes on at the device's start when it has
 * reached the end. Guarded by the allocator's lock.
 *
 * <p>Two kinds of block come last. The <em>spare domains</em> at the device's end are drained
 * evenly, so that even a full disk has free blocks in several failure domains, which a layer and
 * its parity need. Failing regions come after those.
 */
final class FreeSearch {
  private static final int REGION = RefCounts.REGION_BLOCKS;

  /** Two for a layer, and one for its parity. */
  private static final int SPARE_DOMAINS = 3;

  /** The spare domains are drained in turns of an eighth. */
  private static final int TURNS_PER_DOMAIN = 8;

  private final LongFunction<BitSet> takenIn;

  /** Free ranges that lie just before the cursor, in order. */
  private final ArrayDeque<BlockRange> found = new ArrayDeque<>();

  /** The regions in which the sweep is known to find nothing, which are not read again. */
  private final BitSet exhausted = new BitSet();

  private RangeSet avoided = new RangeSet();
  private long deviceBlocks;
  private long cursor;

  /** The lowest free block that the cursor has left behind, if it is known. */
  private long lowestBehind = Long.MAX_VALUE;

  /** {@code takenIn} gives the blocks that are not free in a region of reference counts. */
  FreeSearch(long deviceBlocks, long cursor, LongFunction<BitSet> takenIn) {
    this.deviceBlocks = deviceBlocks;
    this.cursor = cursor < deviceBlocks ? cursor : 0;
    this.takenIn = takenIn;
  }

  /** The next free range, of at most {@code max} blocks. Null if only failing regions have one. */
  @Nullable BlockRange take(long max) {
    for (int wraps = 0; found.isEmpty() && wraps < 2; ) {
      int region = exhausted.nextClearBit(regionOf(cursor));
      long start = (long) region * REGION;
      if (Math.max(start, cursor) >= spareFrom()) {
        wraps++;
        cursor = 0;
      } else {
        found.addAll(free(Math.max(start, cursor), Math.min(start + REGION, spareFrom()), true));
        exhausted.set(region, found.isEmpty() && cursor <= start);
        cursor = start + REGION;
      }
    }
    if (found.isEmpty()) {
      long turn = Math.max(max, domains().regionBlocks() / TURNS_PER_DOMAIN);
      found.addAll(first(freeInDomain(emptiestSpare()), turn));
    }
    BlockRange range = found.pollFirst();
    if (range == null || range.count() <= max) {
      return range;
    }
    found.addFirst(new BlockRange(range.start() + max, range.count() - max));
    return new BlockRange(range.start(), max);
  }

  /** The last resort: a free range of a failing region, or null. */
  @Nullable BlockRange takeFailing(long max) {
    for (BlockRange region : avoided.ranges()) {
      List<BlockRange> free = first(allFree(region.start(), region.end()), max);
      if (!free.isEmpty()) {
        return free.get(0);
      }
    }
    return null;
  }

  /** The lowest free blocks of a part of the device, at most {@code max}, in no failing region. */
  List<BlockRange> takeIn(BlockRange part, long max) {
    List<BlockRange> ranges = new ArrayList<>();
    long end = Math.min(part.end(), deviceBlocks);
    long missing = max;
    for (long from = part.start(), to; from < end && missing > 0; from = to) {
      to = Math.min(end, (regionOf(from) + 1L) * REGION);
      if (to > spareFrom() || !exhausted.get(regionOf(from))) {
        List<BlockRange> free = first(free(from, to, true), missing);
        if (free.isEmpty() && to - from == REGION) {
          exhausted.set(regionOf(from));
        }
        missing -= BlockRange.blockCount(free);
        ranges.addAll(free);
      }
    }
    if (!ranges.isEmpty()) {
      forgetFound();
    }
    return ranges;
  }

  /** The first block from this one on that {@link #takeIn} is not known to pass over. */
  long skipExhausted(long block) {
    long region = exhausted.nextClearBit(regionOf(block));
    return Math.max(block, Math.min(region * REGION, spareFrom()));
  }

  /** All free blocks between two blocks. */
  List<BlockRange> allFree(long from, long to) {
    return free(from, Math.min(to, deviceBlocks), false);
  }

  /** The first block of the spare domain that has the most free blocks. */
  long emptiestSpare() {
    long best = spareFrom();
    long most = -1;
    for (long start = spareFrom(); start < deviceBlocks; start += domains().regionBlocks()) {
      long count = BlockRange.blockCount(freeInDomain(start));
      if (count > most) {
        best = start;
        most = count;
      }
    }
    return best;
  }

  void avoid(List<BlockRange> regions) {
    avoided = new RangeSet();
    regions.forEach(avoided::add);
    forgetFound();
  }

  /** Notes that these blocks have become free, or were taken and not used. */
  void freed(BlockRange range) {
    exhausted.clear(regionOf(range.start()), regionOf(range.end() - 1) + 1);
    lowestBehind = Math.min(lowestBehind, range.start());
  }

  /** Goes back to the lowest free block, and forgets the ranges that were found. */
  void rewind() {
    cursor = lowestFree();
    lowestBehind = Long.MAX_VALUE;
    found.clear();
  }

  /** The block at which the next search starts. */
  long position() {
    return found.isEmpty() ? Math.min(cursor, deviceBlocks - 1) : found.getFirst().start();
  }

  long lowestFree() {
    return Math.min(position(), lowestBehind);
  }

  void grow(long newDeviceBlocks) {
    exhausted.clear(regionOf(spareFrom()), exhausted.length() + regionOf(spareFrom()));
    lowestBehind = Math.min(lowestBehind, spareFrom());
    forgetFound();
    deviceBlocks = newDeviceBlocks;
  }

  private void forgetFound() {
    cursor = position();
    found.clear();
  }

  private List<BlockRange> freeInDomain(long start) {
    return free(start, Math.min(deviceBlocks, domains().endOf(start)), true);
  }

  private List<BlockRange> free(long from, long to, boolean avoiding) {
    List<BlockRange> free = new ArrayList<>();
    for (long base = (long) regionOf(from) * REGION; base < to; base += REGION) {
      BitSet taken = takenIn.apply(base / REGION);
      if (avoiding) {
        avoided.markIn(taken, base, base + REGION);
      }
      int limit = (int) Math.min(REGION, to - base);
      taken.set(limit);
      for (int start = taken.nextClearBit((int) Math.max(0, from - base)), end;
          start < limit;
          start = taken.nextClearBit(end)) {
        end = taken.nextSetBit(start);
        free.add(new BlockRange(base + start, end - start));
      }
    }
    return free;
  }

  private FailureDomains domains() {
    return FailureDomains.of(deviceBlocks);
  }

  long spareFrom() {
    return domains().regionOf(deviceBlocks) - SPARE_DOMAINS * domains().regionBlocks();
  }

  /** The first {@code max} blocks of these ranges. */
  private static List<BlockRange> first(List<BlockRange> ranges, long max) {
    List<BlockRange> first = new ArrayList<>();
    long missing = max;
    for (int i = 0; i < ranges.size() && missing > 0; i++) {
      first.add(new BlockRange(ranges.get(i).start(), Math.min(missing, ranges.get(i).count())));
      missing -= ranges.get(i).count();
    }
    return first;
  }

  private static int regionOf(long block) {
    return Math.toIntExact(block / REGION);
  }
}
