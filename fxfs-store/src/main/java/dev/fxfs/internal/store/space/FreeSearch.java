package dev.fxfs.internal.store.space;

import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.RefCounts;
import java.util.ArrayDeque;
import java.util.BitSet;
import java.util.List;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/**
 * Finds free blocks in rising order from a cursor, and goes on at the device's start when it has
 * reached the end. Guarded by the allocator's lock.
 */
final class FreeSearch {
  private static final int REGION = RefCounts.REGION_BLOCKS;

  private final LongFunction<List<BlockRange>> freeFrom;

  /** Free ranges that lie just before the cursor, in order. */
  private final ArrayDeque<BlockRange> found = new ArrayDeque<>();

  /** The regions that are known to have no free block, which are not read again. */
  private final BitSet exhausted = new BitSet();

  private long deviceBlocks;
  private long cursor;

  /** The lowest free block that the cursor has left behind, if it is known. */
  private long lowestBehind = Long.MAX_VALUE;

  /** {@code freeFrom} gives the free blocks from a given block to the end of its region. */
  FreeSearch(long deviceBlocks, long cursor, LongFunction<List<BlockRange>> freeFrom) {
    this.deviceBlocks = deviceBlocks;
    this.cursor = cursor < deviceBlocks ? cursor : 0;
    this.freeFrom = freeFrom;
  }

  /** The next free range, of at most {@code max} blocks. Null if the device has none. */
  @Nullable BlockRange take(long max) {
    for (int wraps = 0; found.isEmpty(); ) {
      int region = exhausted.nextClearBit(regionOf(cursor));
      long start = (long) region * REGION;
      if (start >= deviceBlocks) {
        if (++wraps == 2) {
          return null;
        }
        cursor = 0;
      } else {
        found.addAll(freeFrom.apply(Math.max(start, cursor)));
        exhausted.set(region, found.isEmpty() && cursor <= start);
        cursor = start + REGION;
      }
    }
    BlockRange range = found.removeFirst();
    if (range.count() <= max) {
      return range;
    }
    found.addFirst(new BlockRange(range.start() + max, range.count() - max));
    return new BlockRange(range.start(), max);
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
    exhausted.clear(regionOf(deviceBlocks));
    cursor = position();
    found.clear();
    deviceBlocks = newDeviceBlocks;
  }

  private static int regionOf(long block) {
    return Math.toIntExact(block / REGION);
  }
}
