package dev.fxfs.internal.store.commit;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.CompactionGoal;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.store.space.Health;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.StoredTree;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Runs rounds of flushes and compactions over all trees, on the caller's thread. Thread-safe. */
public final class MergeScheduler {
  /** Metadata of up to this size is cheap enough to rewrite for any gain. */
  private static final long SMALL_METADATA_BYTES = 4 << 20;

  /** Larger metadata is rewritten on a full disk once this fraction of it is newer records. */
  private static final int SHRINK_RATIO = 512;

  private final Forest forest;
  private final Merger merger;
  private final Checkpointer checkpointer;
  private final TransactionLog log;
  private final Health health;
  private final Object flushLock = new Object();
  private final Object compactionLock = new Object();

  /** While this is above zero, optional compactions stop early. */
  private final AtomicInteger waitingForMerges = new AtomicInteger();

  @GuardedBy("compactionLock")
  private long commitsAtShrink = -1;

  /** After a failure, each tree's layer count at which to try compacting it again. */
  @GuardedBy("compactionLock")
  private final Map<Long, Integer> retryAtLayers = new HashMap<>();

  public MergeScheduler(
      Forest forest, Merger merger, Checkpointer checkpointer, TransactionLog log) {
    this.forest = forest;
    this.merger = merger;
    this.checkpointer = checkpointer;
    this.log = log;
    health = log.health();
  }

  /** Flushes every tree and writes a checkpoint, if still {@code due} under the flush lock. */
  void flush(BooleanSupplier due) {
    synchronized (flushLock) {
      if (!due.getAsBoolean()) {
        return;
      }
      orFail(
          () -> {
            merger.flush(
                () -> forest.trees().stream().filter(StoredTree::isBucket).toList(), () -> {});
            for (StoredTree tree : forest.trees()) {
              if (!tree.isBucket()) {
                merger.flush(tree);
              }
            }
            checkpointer.checkpoint();
          });
    }
  }

  /**
   * Runs {@code atCut} between two commits, and {@code flushed} while the layers of the volume's
   * trees hold exactly what had committed by then.
   */
  void flushAt(StoredTree tree, Runnable atCut, Runnable flushed) {
    synchronized (flushLock) {
      orFail(() -> merger.flush(() -> forest.treesOf(tree.id()), atCut));
      flushed.run();
    }
  }

  /** Runs {@code work}, which takes as much room as a compaction, in the place of one. */
  boolean whileNotCompacting(BooleanSupplier work) {
    synchronized (compactionLock) {
      return work.getAsBoolean();
    }
  }

  /** Flushes a volume that nobody changes, then runs {@code work} with no merge under way. */
  public <T> T whileFlushed(StoredTree tree, Supplier<T> work) {
    waitingForMerges.incrementAndGet();
    synchronized (compactionLock) {
      waitingForMerges.decrementAndGet();
      synchronized (flushLock) {
        orFail(() -> merger.flush(() -> forest.treesOf(tree.id()), () -> {}));
        merger.purge();
        return work.get();
      }
    }
  }

  /**
   * Flushes and compacts a tree that is about to be closed, since a closed tree gets no
   * maintenance. Then runs {@code close} with no merge under way.
   */
  public void beforeClosing(StoredTree tree, Runnable close) {
    synchronized (compactionLock) {
      if (forest.trees().contains(tree)) {
        synchronized (flushLock) {
          orFail(() -> merger.flush(tree));
        }
        compactQuietly(tree, CompactionGoal.IDLE, () -> false);
        synchronized (flushLock) {
          merger.purge();
          close.run();
        }
      }
    }
  }

  private void orFail(Runnable flush) {
    health.checkWritable();
    try {
      flush.run();
    } catch (RuntimeException e) {
      // Without flushes, memory and the journal would grow without bound.
      if (!(e instanceof FxfsException known && known.code() == ErrorCode.NO_SPACE)) {
        health.fail("a tree could not be flushed", e);
      }
      throw e;
    }
  }

  /** Compacts every tree. One that fails is logged, and skipped until it has another layer. */
  void compactQuietly(CompactionGoal goal, BooleanSupplier stop) {
    synchronized (compactionLock) {
      for (StoredTree tree : forest.trees()) {
        compactQuietly(tree, goal, stop);
      }
    }
  }

  @GuardedBy("compactionLock")
  private void compactQuietly(StoredTree tree, CompactionGoal goal, BooleanSupplier stop) {
    int layers = tree.lsm().layers().size();
    if (health.isWritable() && layers >= retryAtLayers.getOrDefault(tree.id(), 0)) {
      try {
        compactTree(
            tree,
            goal,
            () ->
                stop.getAsBoolean() || (goal != CompactionGoal.FULL && waitingForMerges.get() > 0));
      } catch (FxfsException e) {
        logger().warn("Cannot compact {}: {}", StoredTree.nameOf(tree.id()), e.getMessage());
        if (e.code() == ErrorCode.NO_SPACE) {
          retryAtLayers.remove(tree.id());
        } else {
          compactAboveDamage(tree, stop);
          retryAtLayers.put(tree.id(), tree.lsm().layers().size() + 1);
        }
      }
    }
  }

  /**
   * Compacts the layers above a damaged one. Otherwise they would pile up, since every merge that
   * includes the damaged layer fails.
   */
  private void compactAboveDamage(StoredTree tree, BooleanSupplier stop) {
    try {
      boolean more = true;
      while (more && health.isWritable()) {
        more = merger.compact(tree, tree.lsm().planCompactionAboveDamage(), stop);
      }
    } catch (FxfsException e) {
      logger().debug("The newer layers of {} stay too", StoredTree.nameOf(tree.id()), e);
    }
  }

  /** Leaves each volume as one layer, and makes the space that this frees reusable. */
  public void compactFully() {
    synchronized (compactionLock) {
      flush(() -> true);
      for (StoredTree tree : forest.trees()) {
        compactTree(tree, CompactionGoal.FULL, () -> false);
      }
      checkpointer.checkpoint();
    }
  }

  /** Compacts fully for a full disk, unless too little has changed to be worth the wear. */
  void shrink() {
    synchronized (compactionLock) {
      long commits = log.userCommits();
      long total = forest.trees().stream().mapToLong(tree -> tree.lsm().boundBytes()).sum();
      if (commits != commitsAtShrink
          && (total <= SMALL_METADATA_BYTES || (total - oldestBytes()) * SHRINK_RATIO >= total)) {
        flush(() -> true);
        compactQuietly(CompactionGoal.FULL, () -> false);
        commitsAtShrink = commits;
      }
    }
  }

  /** Frees the layers that were replaced or abandoned. */
  public void purge() {
    merger.purge();
  }

  /** The most layers that any tree has. */
  int maxLayers() {
    return forest.trees().stream().mapToInt(tree -> tree.lsm().layers().size()).max().orElse(0);
  }

  @GuardedBy("compactionLock")
  private void compactTree(StoredTree tree, CompactionGoal goal, BooleanSupplier stop) {
    boolean more = merger.compact(tree, tree.lsm().planCompaction(goal), stop);
    // Concurrent writes keep adding layers, so a full compaction runs only once.
    while (more && goal != CompactionGoal.FULL) {
      more = merger.compact(tree, tree.lsm().planCompaction(goal), stop);
    }
    retryAtLayers.remove(tree.id());
  }

  private long oldestBytes() {
    long sum = 0;
    for (StoredTree tree : forest.trees()) {
      List<Layer> layers = tree.lsm().layers();
      sum += layers.isEmpty() ? 0 : layers.get(layers.size() - 1).boundBytes();
    }
    return sum;
  }

  private static Logger logger() {
    return LoggerFactory.getLogger(MergeScheduler.class);
  }
}
