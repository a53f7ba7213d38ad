package dev.fxfs.internal.store.format;

import org.jspecify.annotations.Nullable;

/**
 * Identifies the tree of a bucket of blobs. The tree's id is derived from that of its owner: a
 * volume, a snapshot or a volume that is being deleted. So the manifests of one owner's buckets are
 * adjacent.
 */
public record BucketId(long ownerId, int number) {
  public static final int COUNT = 256;

  /** Far above every id that the root store gives out. */
  private static final long FIRST_TREE = 1L << 60;

  /** Null if the tree is not a bucket. */
  public static @Nullable BucketId of(long treeId) {
    long ownerId = (treeId - FIRST_TREE) / COUNT;
    return treeId / FIRST_TREE == 1 && ownerId >= WellKnown.DEFAULT_VOLUME_TREE
        ? new BucketId(ownerId, (int) (treeId % COUNT))
        : null;
  }

  /** The owner of a bucket's tree. For any other tree, its own id. */
  public static long ownerOf(long treeId) {
    BucketId bucket = of(treeId);
    return bucket == null ? treeId : bucket.ownerId;
  }

  public long treeId() {
    return FIRST_TREE + ownerId * COUNT + number;
  }

  /** The same bucket in another state of the volume. */
  public BucketId in(long otherOwnerId) {
    return new BucketId(otherOwnerId, number);
  }
}
