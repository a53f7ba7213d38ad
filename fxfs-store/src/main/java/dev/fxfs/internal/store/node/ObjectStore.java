package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.Tree;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** One tree of objects. It keeps the tree's totals in step with its objects. Thread-safe. */
public final class ObjectStore {
  private static final byte[] TOTALS = new Key.Totals().encode();

  private final Tree tree;
  private final AtomicLong lastObjectId;
  private final SnapshotRetention retention;
  private final @Nullable Quotas quotas;
  private final Quotas.Charging charging;

  /** One of the engine's own stores. */
  public ObjectStore(Tree tree) {
    this(tree, new SnapshotRetention(), null, Quotas.Charging.UNLIMITED);
  }

  /** A store of a volume, whose changes are charged to {@code quotas}. */
  public ObjectStore(
      Tree tree, SnapshotRetention retention, @Nullable Quotas quotas, Quotas.Charging charging) {
    this.retention = retention;
    this.quotas = quotas;
    this.charging = charging;
    this.tree = tree;
    lastObjectId =
        new AtomicLong(Math.max(tree.usage().lastObjectId(), WellKnown.FIRST_FREE_ID - 1));
  }

  public @Nullable ObjectRecord find(Transaction transaction, long objectId) {
    return transaction.changes().isEmpty()
        ? tree.findObject(objectId)
        : ObjectRecord.find(transaction.get(tree, new Key.Node(objectId).encode()));
  }

  public ObjectRecord get(Transaction transaction, long objectId) {
    ObjectRecord record = find(transaction, objectId);
    if (record == null) {
      throw new FxfsException(ErrorCode.NOT_FOUND, "there is no object " + objectId);
    }
    return record;
  }

  public Tree tree() {
    return tree;
  }

  public ExtentMap extents(Transaction transaction, long objectId) {
    return new ExtentMap(transaction, tree, objectId, retention);
  }

  public SnapshotRetention retention() {
    return retention;
  }

  /**
   * Records that {@code id} is taken, though not by an object here, so that a later mount gives out
   * only higher ids.
   */
  public void keepId(Transaction transaction, long id) {
    count(transaction, new TreeTotals(0, 0, id));
  }

  /** No object has a higher id. */
  public long lastObjectId() {
    return lastObjectId.get();
  }

  public long newObjectId() {
    return lastObjectId.incrementAndGet();
  }

  /** Stores {@code record} in place of {@code old}, which is null for a new object. */
  public void put(
      Transaction transaction, long objectId, @Nullable ObjectRecord old, ObjectRecord record) {
    transaction.put(tree, objectId, record);
    charge(transaction, objectId, old, record);
    if (old == null) {
      count(transaction, new TreeTotals(1, record.blockCount(), objectId));
    } else if (old.blockCount() != record.blockCount()) {
      count(transaction, new TreeTotals(0, record.blockCount() - old.blockCount(), 0));
    }
  }

  /** Deletes an object whose record was {@code old}. The transaction has dropped its extents. */
  public void delete(Transaction transaction, long objectId, ObjectRecord old) {
    transaction.delete(tree, new Key.Node(objectId).encode());
    charge(transaction, objectId, old, null);
    if (old.inline()) {
      transaction.delete(tree, new Key.Inline(objectId, Key.DATA_ATTRIBUTE).encode());
    }
    if (old.trimPending()) {
      transaction.delete(tree, new Key.Trim(objectId).encode());
    }
    count(transaction, new TreeTotals(-1, -old.blockCount(), 0));
  }

  /** Gives one of the engine's own objects more blocks at its end, and returns their extents. */
  public List<Extent> appendRaw(
      Transaction transaction, long objectId, List<BlockRange> ranges, long addedBytes) {
    ObjectRecord old = find(transaction, objectId);
    ObjectRecord record = old == null ? ObjectRecord.empty(ObjectKind.SYSTEM, Metadata.NONE) : old;
    List<Extent> extents = Extent.rawInOrder(BlockDevice.blocksFor(record.size()), ranges);
    return append(transaction, objectId, old, record.withSize(record.size() + addedBytes), extents);
  }

  /** Gives such an object blocks past its size, and the metadata that says what they hold. */
  public List<Extent> appendPastEnd(
      Transaction transaction, long objectId, List<BlockRange> ranges, Metadata metadata) {
    ObjectRecord old = get(transaction, objectId);
    List<Extent> extents = Extent.rawInOrder(old.blockCount(), ranges);
    return append(transaction, objectId, old, old.withMetadata(metadata), extents);
  }

  /** Gives each of two of the engine's own objects the blocks and the record of the other. */
  public void exchange(Transaction transaction, long oneId, long otherId) {
    exchangeFrom(transaction, oneId, otherId, 0);
  }

  /** The same, if their chunks below this index have been exchanged already. */
  public void exchangeFrom(Transaction transaction, long oneId, long otherId, long firstChunk) {
    transaction.lock(tree, oneId, true);
    transaction.lock(tree, otherId, true);
    ObjectRecord one = get(transaction, oneId);
    ObjectRecord other = get(transaction, otherId);
    long endBlock = Math.max(one.blockCount(), other.blockCount());
    for (long index = firstChunk; index * Chunks.CHUNK_BLOCKS < endBlock; index++) {
      exchangeChunk(transaction, oneId, otherId, index);
    }
    transaction.put(tree, oneId, other);
    transaction.put(tree, otherId, one);
  }

  /** Exchanges one chunk of two such objects, which the caller has locked. */
  public void exchangeChunk(Transaction transaction, long oneId, long otherId, long index) {
    byte[] one = new Key.Chunk(oneId, Key.DATA_ATTRIBUTE, index).encode();
    byte[] other = new Key.Chunk(otherId, Key.DATA_ATTRIBUTE, index).encode();
    byte[] ofOne = tree.get(one);
    putOrDelete(transaction, one, tree.get(other));
    putOrDelete(transaction, other, ofOne);
  }

  /** Frees what {@link #appendPastEnd} has added. */
  public void cutPastEnd(Transaction transaction, long objectId) {
    ObjectRecord old = get(transaction, objectId);
    long freed = 0;
    for (long from = BlockDevice.blocksFor(old.size()); from < old.blockCount(); ) {
      ExtentMap.Cleared cleared = extents(transaction, objectId).clear(from, old.blockCount());
      freed += cleared.blocks();
      from = cleared.end();
    }
    put(transaction, objectId, old, old.withMetadata(Metadata.NONE).plusBlocks(-freed));
  }

  private void putOrDelete(Transaction transaction, byte[] key, byte @Nullable [] value) {
    if (value == null) {
      transaction.delete(tree, key);
    } else {
      transaction.put(tree, key, value);
    }
  }

  private List<Extent> append(
      Transaction transaction,
      long objectId,
      @Nullable ObjectRecord old,
      ObjectRecord record,
      List<Extent> extents) {
    long growth = extents(transaction, objectId).replace(extents, old == null);
    put(transaction, objectId, old, record.plusBlocks(growth));
    return extents;
  }

  /** Counts blocks that the transaction gave an object, or took from it. */
  public void addBlocks(Transaction transaction, long objectId, long blocks) {
    ObjectRecord old = get(transaction, objectId);
    put(transaction, objectId, old, old.plusBlocks(blocks));
  }

  private void count(Transaction transaction, TreeTotals change) {
    transaction.put(tree, TOTALS, change.encode(true));
  }

  private void charge(
      Transaction transaction,
      long objectId,
      @Nullable ObjectRecord old,
      @Nullable ObjectRecord record) {
    if (quotas != null) {
      quotas.changed(transaction, charging, objectId, old, record);
    }
  }
}
