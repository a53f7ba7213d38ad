package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.lsm.LsmTree;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.RecordMerger;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** An LSM tree whose manifest and layers are in its parent store. As thread-safe as that tree. */
public final class StoredTree implements Tree {
  /** About 300 KiB when full. Buckets get fewer: they are many, and use one blob at a time. */
  private static final int NODE_SLOTS = 1024;

  private static final int BUCKET_NODE_SLOTS = 16;

  private final long id;
  private final ObjectCache nodes;
  private final LsmTree lsm;
  private final Queue<Long> retired;

  /** The journal position at which the frozen memtable ends. Only the flusher uses it. */
  private long frozenThrough;

  private @Nullable FxfsException openFailure;

  StoredTree(long id, List<Layer> layers, Queue<Long> retired) {
    this.id = id;
    this.lsm = new LsmTree(RecordMerger.INSTANCE, layers);
    this.retired = retired;
    nodes = new ObjectCache(BucketId.of(id) == null ? NODE_SLOTS : BUCKET_NODE_SLOTS);
  }

  /** An empty tree in the place of one that could not be opened. It must never be flushed. */
  static StoredTree unreadable(long id, FxfsException cause) {
    StoredTree tree = new StoredTree(id, List.of(), new ArrayDeque<>());
    tree.openFailure = cause;
    return tree;
  }

  /** Why the real tree could not be opened, or null if this is the real tree. */
  public @Nullable FxfsException openFailure() {
    return openFailure;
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
    // Each layer ends in a partly used block. Buckets are too many for the fixed reserve to cover
    // that.
    return records > 0 && isBucket()
        ? records + (lsm.layers().size() + 1L) * BlockDevice.BLOCK_BYTES
        : records;
  }

  /** The ids of layers that were replaced and are no longer read. */
  public Queue<Long> retired() {
    return retired;
  }

  /** Starts a flush of all that lies below {@code position}. Called between commits. */
  public void freeze(long position) {
    lsm.freeze();
    frozenThrough = position;
  }

  public long frozenThrough() {
    return frozenThrough;
  }

  @Override
  public void apply(byte[] key, byte[] value, long position) {
    apply(key, value, null, position);
  }

  @Override
  public void apply(WriteBatch.Change change, long position) {
    apply(change.key(), change.value(), change.object(), position);
  }

  private void apply(byte[] key, byte[] value, @Nullable ObjectRecord object, long position) {
    long objectId = Key.Node.idIn(key);
    if (objectId == 0) {
      lsm.put(key, value, position);
    } else {
      nodes.beforeChange(objectId);
      lsm.put(key, value, position);
      nodes.afterChange(objectId, object);
    }
  }

  @Override
  public @Nullable ObjectRecord findObject(long objectId) {
    return nodes.get(objectId, this);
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
