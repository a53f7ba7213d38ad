package dev.fxfs.internal.store.space;

import dev.fxfs.internal.store.format.BlockRange;
import java.util.ArrayDeque;
import java.util.BitSet;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/**
 * Sets a run of free blocks aside for each file that grows beside others, so that its next blocks
 * follow its last. A run is as long as its file, so a file has few pieces and leaves a small gap.
 *
 * <p>The blocks still count as free, and nothing of this is stored. Guarded by the allocator's
 * lock.
 */
final class GrowingFiles {
  private static final int MAX_FILES = 64;

  /** Most files never reach this many blocks, so a run for them would only leave a gap. */
  private static final long MIN_RUN_BLOCKS = 4;

  /** 8 MiB, which a device reads in several requests anyway. */
  private static final long MAX_RUN_BLOCKS = 2048;

  /** In scattered free space a run is shorter. */
  private static final int MAX_RANGES = 8;

  /** Runs are made while they take under 1/8 of the free space. At 1/4 all are given up. */
  private static final int FREE_SHARE = 8;

  private final LongFunction<BlockRange> takeFree;
  private final Consumer<BlockRange> giveBack;
  private final RangeSet all = new RangeSet();
  private final Map<FileId, Deque<BlockRange>> runs =
      new LinkedHashMap<>(16, 0.75f, /* accessOrder= */ true);

  /** The file that took the latest blocks, if it was growing. */
  private @Nullable FileId latest;

  private record FileId(long treeId, long objectId) {}

  /** {@code takeFree} gives the next free range, of at most so many blocks. */
  GrowingFiles(LongFunction<BlockRange> takeFree, Consumer<BlockRange> giveBack) {
    this.takeFree = takeFree;
    this.giveBack = giveBack;
  }

  /** The next range for a transaction, of at most {@code max} blocks. */
  BlockRange take(long max, Allocation.@Nullable Growth growth, long freeBlocks) {
    if (freeBlocks - max < all.blockCount() * (FREE_SHARE / 2)) {
      endAll();
    }
    if (growth == null || growth.fileBlocks() < MIN_RUN_BLOCKS) {
      latest = null;
      return takeFree.apply(max);
    }
    FileId file = new FileId(growth.treeId(), growth.objectId());
    boolean alone = file.equals(latest);
    latest = file;
    Deque<BlockRange> run = runs.get(file);
    if (run == null) {
      long blocks = Math.min(growth.fileBlocks(), MAX_RUN_BLOCKS);
      if (alone || blocks <= max || freeBlocks < (all.blockCount() + blocks) * FREE_SHARE) {
        return takeFree.apply(max);
      }
      run = begin(file, blocks);
    }
    BlockRange next = run.removeFirst();
    if (next.count() > max) {
      run.addFirst(new BlockRange(next.start() + max, next.count() - max));
      next = new BlockRange(next.start(), max);
    } else if (run.isEmpty()) {
      runs.remove(file);
    }
    all.remove(next);
    return next;
  }

  void markIn(BitSet bits, long from, long to) {
    all.markIn(bits, from, to);
  }

  void endAll() {
    runs.values().forEach(this::end);
    runs.clear();
  }

  private Deque<BlockRange> begin(FileId file, long blocks) {
    if (runs.size() == MAX_FILES) {
      end(Objects.requireNonNull(runs.remove(runs.keySet().iterator().next())));
    }
    Deque<BlockRange> run = new ArrayDeque<>();
    for (long missing = blocks; missing > 0 && run.size() < MAX_RANGES; ) {
      BlockRange range = takeFree.apply(missing);
      all.add(range);
      run.add(range);
      // Register the run only once it has a range, since the search can throw.
      runs.put(file, run);
      missing -= range.count();
    }
    return run;
  }

  private void end(Deque<BlockRange> run) {
    for (BlockRange range : run) {
      all.remove(range);
      giveBack.accept(range);
    }
  }
}
