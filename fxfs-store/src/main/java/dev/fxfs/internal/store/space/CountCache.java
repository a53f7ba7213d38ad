package dev.fxfs.internal.store.space;

import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.RefCounts;
import dev.fxfs.internal.store.format.Runs;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The reference counts of the regions in which commits have recently dropped or shared blocks, one
 * number for each block. Scattered overwrites would otherwise merge and decode a region for each
 * call. Used under the commit lock.
 */
final class CountCache {
  /** Covers 8 GiB of the device with 2 MiB of memory. */
  private static final int SLOTS = 4096;

  /** Stored for this count and any higher one. The real count is then read from the tree. */
  private static final int MANY = Byte.MAX_VALUE;

  private final RefCountReader counts;
  private final long[] regions = new long[SLOTS];
  private final byte[] @Nullable [] cached = new byte[SLOTS][];

  CountCache(RefCountReader counts) {
    this.counts = counts;
  }

  /** The committed counts of some blocks of one region, without those that are free. */
  List<RefCount> within(long from, long to) {
    long region = from / RefCounts.REGION_BLOCKS;
    byte[] blocks = load(region);
    List<RefCount> runs = new ArrayList<>(1);
    for (long start = from, end; start < to; start = end) {
      int references = blocks[indexOf(start)];
      if (references == MANY) {
        return Runs.within(counts.of(region), from, to);
      }
      end = start + 1;
      while (end < to && blocks[indexOf(end)] == references) {
        end++;
      }
      if (references > 0) {
        runs.add(new RefCount(start, end, references));
      }
    }
    return runs;
  }

  /** Updates the cache with a count that has committed. */
  void set(RefCount run) {
    long region = run.start() / RefCounts.REGION_BLOCKS;
    byte[] blocks = cached[slotOf(region)];
    if (blocks != null && regions[slotOf(region)] == region) {
      fill(blocks, run);
    }
  }

  private byte[] load(long region) {
    int slot = slotOf(region);
    byte[] blocks = cached[slot];
    if (blocks == null || regions[slot] != region) {
      blocks = new byte[RefCounts.REGION_BLOCKS];
      for (RefCount run : counts.of(region)) {
        fill(blocks, run);
      }
      cached[slot] = blocks;
      regions[slot] = region;
    }
    return blocks;
  }

  private static void fill(byte[] blocks, RefCount run) {
    int first = indexOf(run.start());
    int count = (int) (run.end() - run.start());
    Arrays.fill(blocks, first, first + count, (byte) Math.min(run.references(), MANY));
  }

  private static int indexOf(long block) {
    return (int) (block % RefCounts.REGION_BLOCKS);
  }

  private static int slotOf(long region) {
    return (int) (region % SLOTS);
  }
}
