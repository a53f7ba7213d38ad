package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.store.format.BlockRange;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.ObjLongConsumer;

/**
 * Counts the blocks that would lose their last reference if some references went. Blocks that
 * clones share are counted for one window of the device at a time, which bounds the memory.
 */
final class FreedBlocks {
  /** Ranges in any order, each with how many of its references would go. It may be read again. */
  interface References {
    void forEach(ObjLongConsumer<BlockRange> each);
  }

  /** How many blocks of a range have exactly this many references. */
  interface Counts {
    long countWith(BlockRange range, long references);
  }

  private final Counts counts;
  private final int maxEdges;
  private final long windowStart;

  /** At each edge within the window, the change in how many references would go. */
  private final TreeMap<Long, Long> edges = new TreeMap<>();

  /** Falls whenever there are too many edges. */
  private long windowEnd = Long.MAX_VALUE;

  private long unshared;

  private FreedBlocks(Counts counts, int maxEdges, long windowStart) {
    this.counts = counts;
    this.maxEdges = maxEdges;
    this.windowStart = windowStart;
  }

  static long count(References going, Counts counts, int maxEdges) {
    long blocks = 0;
    for (long start = 0; start != Long.MAX_VALUE; ) {
      FreedBlocks window = new FreedBlocks(counts, maxEdges, start);
      going.forEach(window::add);
      blocks += window.unshared + window.shared();
      start = window.windowEnd;
    }
    return blocks;
  }

  private void add(BlockRange range, long references) {
    boolean isFirstWindow = windowStart == 0;
    boolean inWindow = range.end() > windowStart && range.start() < windowEnd;
    if (!inWindow && !isFirstWindow) {
      return;
    }
    if (counts.countWith(range, 1) == range.count()) {
      unshared += isFirstWindow ? range.count() : 0;
    } else if (inWindow) {
      edges.merge(Math.max(range.start(), windowStart), references, Long::sum);
      if (range.end() < windowEnd) {
        edges.merge(range.end(), -references, Long::sum);
      }
      while (edges.size() > maxEdges) {
        windowEnd = edges.pollLastEntry().getKey();
      }
    }
  }

  private long shared() {
    edges.put(windowEnd, 0L);
    long blocks = 0;
    long from = 0;
    long references = 0;
    for (Map.Entry<Long, Long> edge : edges.entrySet()) {
      if (references > 0) {
        blocks += counts.countWith(new BlockRange(from, edge.getKey() - from), references);
      }
      from = edge.getKey();
      references += edge.getValue();
    }
    return blocks;
  }
}
