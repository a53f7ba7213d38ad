package dev.fxfs.internal.store.forest;

import dev.fxfs.internal.store.log.RootParent;
import dev.fxfs.internal.store.record.BucketId;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;

/** The open trees. Thread-safe. */
public final class Forest {
  private final RootParent rootParent;
  private final StoredTree root;
  private final StoredTree allocator;
  private final Shelf shelf;

  /** Each tree stands before those that its flush changes. */
  private final List<StoredTree> trees = new CopyOnWriteArrayList<>();

  /** The bounds of the buckets that are closed. They need the reserve once they are opened. */
  private final AtomicLong closedBoundBytes = new AtomicLong();

  public Forest(RootParent rootParent, StoredTree root, StoredTree allocator) {
    this.rootParent = rootParent;
    this.root = root;
    this.allocator = allocator;
    shelf = new Shelf(root);
    trees.add(allocator);
    trees.add(root);
  }

  public RootParent rootParent() {
    return rootParent;
  }

  public StoredTree root() {
    return root;
  }

  public StoredTree allocator() {
    return allocator;
  }

  /** Adds a child of the root store, before anything is committed to it. */
  public void add(StoredTree child) {
    trees.add(0, child);
  }

  /** Forgets a child that has nothing left in memory, and on which no maintenance is at work. */
  public void remove(StoredTree child) {
    trees.remove(child);
  }

  public void addClosedBound(long bytes) {
    closedBoundBytes.addAndGet(bytes);
  }

  public Shelf shelf() {
    return shelf;
  }

  /**
   * Counts the uses of the root store's layers. Called once, when the trees that take changes are
   * in.
   */
  public void loadShelf() {
    Set<Long> live = new HashSet<>();
    for (StoredTree tree : trees) {
      live.add(tree.id());
    }
    shelf.load(id -> live.contains(BucketId.ownerOf(id)));
  }

  /** All trees with layers, in the order in which to flush them. */
  public List<StoredTree> trees() {
    return trees;
  }

  /** A tree, and those of its buckets that are open. */
  public List<StoredTree> treesOf(long treeId) {
    return trees.stream()
        .filter(tree -> tree.id() == treeId || BucketId.ownerOf(tree.id()) == treeId)
        .toList();
  }

  /** The most that all records can take in layer files. */
  public long boundBytes() {
    long sum = closedBoundBytes.get();
    for (StoredTree tree : trees) {
      sum += tree.boundBytes();
    }
    return sum;
  }

  public long memoryBytes() {
    long sum = 0;
    for (StoredTree tree : trees) {
      sum += tree.lsm().memoryBytes();
    }
    return sum;
  }

  /** The position of the oldest mutation that is in no layer, or {@code Long.MAX_VALUE}. */
  public long oldestUnflushed() {
    long oldest = Long.MAX_VALUE;
    for (StoredTree tree : trees) {
      oldest = Math.min(oldest, tree.lsm().oldestUnflushedSequence());
    }
    return oldest;
  }
}
