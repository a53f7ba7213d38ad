package dev.fxfs.internal.store.forest;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.lsm.LsmTree;
import dev.fxfs.internal.store.record.BucketId;
import dev.fxfs.internal.store.record.RecordMerger;
import dev.fxfs.internal.store.record.WellKnown;
import dev.fxfs.internal.store.transaction.Tree;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** An LSM tree whose manifest and layers are in its parent store. Thread-safe as the tree is. */
public final class StoredTree implements Tree {
  private final long id;
  private final LsmTree lsm;
  private final Queue<Long> retired;

  /** The journal position at which the sealed layer ends. Only the flusher uses it. */
  private long sealedThrough;

  private @Nullable FxfsException loss;

  StoredTree(long id, List<Layer> layers, Queue<Long> retired) {
    this.id = id;
    this.lsm = new LsmTree(RecordMerger.INSTANCE, layers);
    this.retired = retired;
  }

  /** An empty tree in the place of one that could not be opened. It must never be flushed. */
  static StoredTree lost(long id, FxfsException cause) {
    StoredTree tree = new StoredTree(id, List.of(), new ArrayDeque<>());
    tree.loss = cause;
    return tree;
  }

  /** Why this only stands in for the tree, or null if it is the tree. */
  public @Nullable FxfsException loss() {
    return loss;
  }

  /** What errors and reports call a tree. */
  public static String nameOf(long treeId) {
    if (treeId == WellKnown.ROOT_PARENT_TREE) {
      return "the root parent store";
    }
    if (treeId == WellKnown.ROOT_TREE) {
      return "the root store";
    }
    BucketId bucket = BucketId.of(treeId);
    if (bucket != null) {
      return "bucket " + bucket.number() + " of tree " + bucket.ownerId();
    }
    return treeId == WellKnown.ALLOCATOR_TREE ? "the allocator" : "tree " + treeId;
  }

  @Override
  public long id() {
    return id;
  }

  public LsmTree lsm() {
    return lsm;
  }

  public boolean isBucket() {
    return BucketId.of(id) != null;
  }

  /** Whether all its records are in layers. */
  public boolean isFlushed() {
    return lsm.oldestUnflushedSequence() == Long.MAX_VALUE;
  }

  /** The most that its records can take in layer files. */
  public long boundBytes() {
    long records = lsm.boundBytes();
    // Each layer ends in a block that is partly used, and buckets are too many for a fixed share.
    return records > 0 && isBucket()
        ? records + (lsm.layers().size() + 1L) * BlockDevice.BLOCK_BYTES
        : records;
  }

  /** The ids of layers that were replaced and are no longer read. */
  public Queue<Long> retired() {
    return retired;
  }

  /** Starts a flush of all that lies below {@code position}. Called between commits. */
  public void seal(long position) {
    lsm.seal();
    sealedThrough = position;
  }

  public long sealedThrough() {
    return sealedThrough;
  }

  @Override
  public void apply(byte[] key, byte[] value, long position) {
    lsm.put(key, value, position);
  }

  @Override
  public byte @Nullable [] get(byte[] key) {
    return lsm.get(key);
  }

  @Override
  public Cursor scan(byte[] from, byte @Nullable [] toExclusive) {
    return lsm.scan(from, toExclusive);
  }
}
