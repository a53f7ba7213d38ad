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
    List<BlockRange> ranges = take(allocation, count, blocksPerDomain, start -> start == leftOut);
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
    return take(allocation, count, count, excluded);
  }

  private List<BlockRange> take(
      Allocation allocation, long count, long share, LongPredicate excluded) {
    SweepPosition position = allocation.sweepPosition();
    FailureDomains domains = position.domains();
    List<BlockRange> ranges = new ArrayList<>();
    long missing = allocation.takesBackedBlocks() ? 0 : count;
    for (long fruitless = 0;
        missing > 0 && fruitless <= position.deviceBlocks() / domains.regionBlocks() + 1;
        fruitless++) {
      long wanted = excluded.test(domain) ? 0 : Math.min(missing, left);
      List<BlockRange> taken =
          wanted == 0
              ? List.of()
              : allocation.allocateIn(new BlockRange(from, domains.endOf(domain) - from), wanted);
      ranges.addAll(taken);
      missing -= BlockRange.blockCount(taken);
      left -= BlockRange.blockCount(taken);
      fruitless = taken.isEmpty() ? fruitless : 0;
      if (missing > 0) {
        domain = domains.endOf(domain) < position.deviceBlocks() ? domains.endOf(domain) : 0;
        from = domain;
        left = share;
      }
    }
    return ranges;
  }
}
