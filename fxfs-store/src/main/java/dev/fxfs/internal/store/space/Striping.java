package dev.fxfs.internal.store.space;

import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.FailureDomains;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongPredicate;

/**
 * Spreads one object over failure domains: it takes a few blocks from each in turn, starting where
 * the allocator's sweep stands. One thread.
 */
public final class Striping {
  private final long blocksPerDomain;

  /** The domain that is being filled, and how many more blocks it may give. */
  private long domain = -1;

  private long left;

  /** Where to look for blocks in that domain. What the sweep has passed was freed most recently. */
  private long from;

  /** A domain that is left out, so that there is one for the parity. */
  private long leftOut;

  public Striping(long blocksPerDomain) {
    this.blocksPerDomain = blocksPerDomain;
    left = blocksPerDomain;
  }

  /** Takes the object's next blocks. If they cannot be spread, it takes any. */
  public List<BlockRange> allocate(Allocation allocation, long count) {
    if (domain < 0) {
      SweepPosition position = allocation.sweepPosition();
      domain = position.domains().startOf(position.sweep());
      from = position.sweep();
      leftOut = position.emptiestSpare();
    }
    List<BlockRange> ranges =
        take(allocation, count, blocksPerDomain, start -> start == leftOut, /* backed= */ false);
    long missing = count - BlockRange.blockCount(ranges);
    if (missing > 0) {
      ranges.addAll(allocation.allocate(missing));
    }
    return ranges;
  }

  /**
   * Takes blocks from the domains whose first block is not {@code excluded}. It returns too few if
   * they lack the room.
   */
  public List<BlockRange> allocateOutside(
      Allocation allocation, long count, LongPredicate excluded) {
    left = count;
    List<BlockRange> ranges = take(allocation, count, count, excluded, /* backed= */ false);
    left = count - BlockRange.blockCount(ranges);
    if (left > 0) {
      // On a full image, the host reserve may have all the free blocks.
      ranges.addAll(take(allocation, left, left, excluded, /* backed= */ true));
    }
    return ranges;
  }

  private List<BlockRange> take(
      Allocation allocation, long count, long share, LongPredicate excluded, boolean backed) {
    SweepPosition position = allocation.sweepPosition();
    FailureDomains domains = position.domains();
    List<BlockRange> ranges = new ArrayList<>();
    long missing = allocation.takesBackedBlocks() ? 0 : count;
    // The second wrap without a gain ends the search, which has then seen every domain whole.
    for (int wraps = 0; missing > 0 && wraps < 2; ) {
      long wanted = excluded.test(domain) ? 0 : Math.min(missing, left);
      List<BlockRange> taken =
          wanted == 0
              ? List.of()
              : allocation.allocateIn(
                  new BlockRange(from, domains.endOf(domain) - from), wanted, backed);
      ranges.addAll(taken);
      missing -= BlockRange.blockCount(taken);
      left -= BlockRange.blockCount(taken);
      wraps = taken.isEmpty() ? wraps : 0;
      if (missing > 0) {
        long next = allocation.nextRoom(domains.endOf(domain), backed);
        if (next >= position.deviceBlocks()) {
          next = 0;
          wraps++;
        }
        domain = domains.startOf(next);
        from = domain;
        left = share;
      }
    }
    return ranges;
  }
}
