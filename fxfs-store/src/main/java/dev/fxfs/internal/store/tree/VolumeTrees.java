package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Key;
import java.util.ArrayList;
import java.util.List;

/**
 * The trees that make up one state of a volume: its main tree, and one for each bucket of blobs.
 * Their <em>owner</em> is a volume, a snapshot or a volume that is being deleted, and has the id of
 * the main tree. Snapshots, rollbacks and deletions work on all these trees alike.
 */
public final class VolumeTrees {
  /** The index of the main tree. Any other index is one more than the number of a bucket. */
  public static final int MAIN = 0;

  public static final int MAX_TREES = 1 + BucketId.COUNT;

  private VolumeTrees() {}

  /** The id of the owner's tree with this index, whether or not that tree exists. */
  public static long idAt(long ownerId, int index) {
    return index == MAIN ? ownerId : new BucketId(ownerId, index - 1).treeId();
  }

  /** The id of the tree that corresponds to {@code treeId} under another owner. */
  public static long idUnder(long ownerId, long treeId) {
    BucketId bucket = BucketId.of(treeId);
    return bucket == null ? ownerId : bucket.in(ownerId).treeId();
  }

  /** The owner of a tree. A tree outside any volume is its own owner. */
  public static long ownerOf(long treeId) {
    return BucketId.ownerOf(treeId);
  }

  /**
   * The ids of the owner's trees that have a manifest in {@code root}. The main tree is always
   * listed, and comes last, so that deleting them in this order leaves none without its owner.
   */
  public static List<Long> idsOf(RecordSource root, long ownerId) {
    List<Long> ids = new ArrayList<>();
    Key.Child first = new Key.Child(idAt(ownerId, MAIN + 1));
    for (var child : root.list(first, new Key.Child(idAt(ownerId, MAX_TREES)))) {
      ids.add(child.key().treeId());
    }
    ids.add(ownerId);
    return ids;
  }

  /** What messages call the tree with an index other than {@link #MAIN}. */
  public static String nameAt(int index) {
    return "bucket " + (index - 1);
  }
}
