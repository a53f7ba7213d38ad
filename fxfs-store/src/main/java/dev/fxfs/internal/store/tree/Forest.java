package dev.fxfs.internal.store.tree;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;

/** The open trees. Thread-safe. */
public final class Forest {
  private final RootParent rootParent;
  private final StoredTree root;
  private final StoredTree allocator;
  private final TreeLoader loader;
  private final AtomicLong retainedBlocks = new AtomicLong();

  /** Each tree comes before the trees that its flush changes. */
  private final List<StoredTree> trees = new CopyOnWriteArrayList<>();

  /** The size bounds of the trees that are closed. They need the reserve once they are opened. */
  private final AtomicLong closedBoundBytes = new AtomicLong();

  public Forest(RootParent rootParent, StoredTree root, StoredTree allocator, TreeLoader loader) {
    this.rootParent = rootParent;
    this.root = root;
    this.allocator = allocator;
    this.loader = loader.withoutReplay();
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

  /**
   * The blocks of the layers in retained manifests, which snapshots and deleted volumes have. No
   * compaction frees them.
   */
  public long retainedBlocks() {
    return retainedBlocks.get();
  }

  public void addRetainedBlocks(long blocks) {
    retainedBlocks.addAndGet(blocks);
  }

  /** Opens a child of the root store whose records are all in its layers. It is not added. */
  public StoredTree open(long treeId) {
    return loader.load(root, treeId);
  }

  /** Like {@link #open}, for a tree that starts with the layers of {@code treeId}. */
  public StoredTree openAs(long treeId, long newId) {
    return loader.loadAs(root, treeId, newId);
  }

  /**
   * The most that the records of a snapshot can take in layer files. It opens each of its trees but
   * the main one, which the caller has opened.
   */
  public long boundBytesOf(long snapshotId, StoredTree main) {
    return VolumeTrees.idsOf(root, snapshotId).stream()
        .mapToLong(id -> (id == snapshotId ? main : open(id)).boundBytes())
        .sum();
  }

  /** All trees with layers, in the order in which to flush them. */
  public List<StoredTree> trees() {
    return trees;
  }

  /** The open ones of an owner's {@link VolumeTrees}. */
  public List<StoredTree> treesOf(long ownerId) {
    return trees.stream().filter(tree -> VolumeTrees.ownerOf(tree.id()) == ownerId).toList();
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
