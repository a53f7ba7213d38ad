package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.MergeScheduler;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Bounds how many buckets are open in one file system, by closing the least recently used. Only
 * buckets that somebody holds, or that cannot be flushed, stay open past the bound. Thread-safe;
 * its monitor also guards each {@link Buckets}.
 */
final class BucketCache {
  private final Forest forest;

  private final int max;

  /** Null if the file system is read-only. */
  private final @Nullable MergeScheduler merges;

  /** Least recently used first. */
  @GuardedBy("this")
  private final Set<BucketStore> open = new LinkedHashSet<>();

  /** By id, the trees that replay has put into the forest, until their buckets are first opened. */
  @GuardedBy("this")
  private final Map<Long, StoredTree> replayed = new HashMap<>();

  BucketCache(Forest forest, int max, @Nullable MergeScheduler merges) {

    this.forest = forest;

    this.max = max;
    this.merges = merges;
    for (StoredTree tree : forest.trees()) {
      if (tree.isBucket()) {
        replayed.put(tree.id(), tree);
      }
    }
  }

  Forest forest() {
    return forest;
  }

  synchronized StoredTree load(long treeId) {
    StoredTree tree = replayed.get(treeId);
    if (tree != null) {
      return tree;
    }
    return forest.root().get(new Key.Child(treeId).encode()) == null
        ? TreeLoader.empty(treeId)
        : forest.open(treeId);
  }

  /** Drops the replayed trees that a deleted or replaced volume never opened as buckets. */
  synchronized void forgetReplayed(long ownerId) {
    for (StoredTree tree : forest.treesOf(ownerId)) {
      if (replayed.remove(tree.id(), tree)) {
        forest.remove(tree);
      }
    }
  }

  synchronized void touch(BucketStore bucket) {
    replayed.remove(bucket.tree().id());
    open.remove(bucket);
    open.add(bucket);
  }

  synchronized void forget(BucketStore bucket) {
    open.remove(bucket);
  }

  /** Called with no lock held but that of the volumes or of their graveyards. */
  void closeSurplus() {
    for (BucketStore bucket : surplus()) {
      if (merges == null || bucket.owner().isSnapshot()) {
        bucket.owner().closeIfIdle(bucket);
      } else {
        try {
          merges.beforeClosing(bucket.tree(), () -> bucket.owner().closeIfIdle(bucket));
        } catch (FxfsException e) {
          LoggerFactory.getLogger(BucketCache.class)
              .debug("{} stays open", StoredTree.nameOf(bucket.tree().id()), e);
        }
      }
    }
  }

  private synchronized List<BucketStore> surplus() {
    if (open.size() <= max) {
      return List.of();
    }
    return open.stream()
        .filter(bucket -> bucket.holders == 0 && (merges != null || bucket.tree().isFlushed()))
        .limit(open.size() - max)
        .toList();
  }
}
