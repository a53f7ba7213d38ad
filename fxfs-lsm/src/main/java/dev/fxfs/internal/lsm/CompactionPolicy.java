package dev.fxfs.internal.lsm;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Chooses which layers to merge. Every choice lowers the count of layers, or cleans the only one,
 * so repeating a goal always ends.
 */
final class CompactionPolicy {
  /** Each layer costs a lookup one filter probe and a scan one seek. */
  static final int MAX_LAYERS = 8;

  /** Merging four at a time rewrites a byte once each time that the tree grows fourfold. */
  private static final int FAN_IN = 4;

  /** Layers are similar when none is more than this share of their sum. */
  private static final int SIMILAR_PERCENT = 35;

  /** The looser limits that are tried in turn when there are too many layers. */
  private static final int[] FORCED_PERCENTS = {50, 67, 100};

  /** Rewriting this much costs about as much as the commit that swaps it in. */
  private static final long TINY_BYTES = 64 * 1024;

  /** What an idle tree may rewrite for the sake of one small change. */
  private static final long SMALL_BYTES = 256 * 1024;

  /** When idle, a layer is rewritten once the newer ones are a quarter of it. */
  private static final int IDLE_RATIO = 4;

  /** When idle, all is rewritten once one item in eight is a tombstone. */
  private static final int TOMBSTONE_RATIO = 8;

  /** Fewer tombstones than this free too little to be worth a layer of their own. */
  private static final int MIN_DELETIONS = 64;

  /** The layers from {@code start} up to but not including {@code end}; the newest is 0. */
  record Run(int start, int end) {}

  private CompactionPolicy() {}

  static @Nullable Run choose(CompactionGoal goal, List<LayerTotals> newestFirst) {
    if (newestFirst.isEmpty()) {
      return null;
    }
    return switch (goal) {
      case BALANCE -> balance(newestFirst);
      case IDLE -> idle(newestFirst);
      case FULL -> full(newestFirst);
    };
  }

  static boolean isWorthFlushing(long deletions, long itemsInFiles) {
    return deletions >= MIN_DELETIONS && deletions * TOMBSTONE_RATIO >= itemsInFiles + deletions;
  }

  private static @Nullable Run balance(List<LayerTotals> layers) {
    Run run = tinyRun(layers);
    if (run == null) {
      run = cheapestSimilarRun(layers, FAN_IN, SIMILAR_PERCENT);
    }
    for (int percent : FORCED_PERCENTS) {
      if (run == null && layers.size() > MAX_LAYERS) {
        run = cheapestSimilarRun(layers, 2, percent);
      }
    }
    return run;
  }

  private static @Nullable Run tinyRun(List<LayerTotals> layers) {
    for (int start = 0; start < layers.size(); start++) {
      int end = start;
      while (end < layers.size() && layers.get(end).sizeBytes() <= TINY_BYTES) {
        end++;
      }
      if (end - start >= 2) {
        return new Run(start, end);
      }
    }
    return null;
  }

  private static @Nullable Run cheapestSimilarRun(
      List<LayerTotals> layers, int minCount, int maxPercent) {
    Run best = null;
    long bestBytes = Long.MAX_VALUE;
    for (int start = 0; start < layers.size(); start++) {
      long sumBytes = 0;
      long largestBytes = 0;
      for (int end = start + 1; end <= layers.size(); end++) {
        long sizeBytes = layers.get(end - 1).sizeBytes();
        sumBytes += sizeBytes;
        largestBytes = Math.max(largestBytes, sizeBytes);
        boolean similar = largestBytes * 100 <= sumBytes * maxPercent;
        if (end - start >= minCount && similar && sumBytes < bestBytes) {
          best = new Run(start, end);
          bestBytes = sumBytes;
        }
      }
    }
    return best == null ? null : widen(layers, best, bestBytes);
  }

  /**
   * Adds the neighbouring layers that are much smaller than the output. Left beside it, they would
   * have no similar layer to merge with.
   */
  private static Run widen(List<LayerTotals> layers, Run run, long runBytes) {
    int start = run.start();
    int end = run.end();
    while (start > 0 && layers.get(start - 1).sizeBytes() * 2 <= runBytes) {
      start--;
    }
    while (end < layers.size() && layers.get(end).sizeBytes() * 2 <= runBytes) {
      end++;
    }
    return new Run(start, end);
  }

  private static @Nullable Run idle(List<LayerTotals> layers) {
    long itemCount = 0;
    long tombstoneCount = 0;
    long newerBytes = 0;
    int end = 0;
    for (int i = 0; i < layers.size(); i++) {
      LayerTotals layer = layers.get(i);
      boolean cheap = end == i && layer.sizeBytes() <= SMALL_BYTES;
      if (cheap || layer.sizeBytes() <= newerBytes * IDLE_RATIO) {
        end = i + 1;
      }
      newerBytes += layer.sizeBytes();
      itemCount += layer.itemCount();
      tombstoneCount += layer.tombstoneCount();
    }
    long oldestCount = layers.get(layers.size() - 1).itemCount();
    if ((itemCount - oldestCount) * IDLE_RATIO >= oldestCount
        || tombstoneCount * TOMBSTONE_RATIO >= itemCount) {
      return full(layers);
    }
    return end >= 2 ? new Run(0, end) : balance(layers);
  }

  private static @Nullable Run full(List<LayerTotals> layers) {
    LayerTotals newest = layers.get(0);
    boolean clean = newest.tombstoneCount() == 0 && newest.partialCount() == 0;
    return layers.size() == 1 && clean ? null : new Run(0, layers.size());
  }
}
