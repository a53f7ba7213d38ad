package dev.fxfs.internal.store.format;

import java.util.List;

/** Consecutive blocks of the device. */
public record BlockRange(long start, long count) {
  /** No file or device has more blocks, since a byte offset has 63 bits. */
  public static final long MAX_BLOCKS = 1L << 51;

  public static long blockCount(List<BlockRange> ranges) {
    long blocks = 0;
    for (int i = 0; i < ranges.size(); i++) {
      blocks += ranges.get(i).count;
    }
    return blocks;
  }

  /** Adds this to a list, joined to the last range if it follows that. */
  public void appendTo(List<BlockRange> ranges) {
    int last = ranges.size() - 1;
    if (last >= 0 && ranges.get(last).end() == start) {
      ranges.set(last, new BlockRange(ranges.get(last).start, ranges.get(last).count + count));
    } else {
      ranges.add(this);
    }
  }

  public long end() {
    return start + count;
  }
}
