package dev.fxfs.internal.store.object;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.extent.ExtentMap;
import dev.fxfs.internal.store.record.BlockRange;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Marker;
import dev.fxfs.internal.store.record.ObjectFlag;
import dev.fxfs.internal.store.record.ObjectRecord;
import dev.fxfs.internal.store.transaction.Transaction;
import dev.fxfs.internal.store.transaction.Transactions;
import java.util.function.LongConsumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Drops the extents past a file's end in bounded steps, so that any truncate fits the journal. */
public final class Trimmer {
  private static final long FINISHED = -1;

  private final ObjectStore store;
  private final Transactions transactions;
  private final LongConsumer putOff;

  /** {@code putOff} is given each object whose rest a full disk refused, to finish it later. */
  public Trimmer(ObjectStore store, Transactions transactions, LongConsumer putOff) {
    this.putOff = putOff;
    this.store = store;
    this.transactions = transactions;
  }

  /** Where an object's extents end at the latest, in blocks. */
  public static long extentsEnd(ObjectRecord record) {
    if (record.blockCount() == 0) {
      return 0;
    }
    return record.trimPending() || record.has(ObjectFlag.RESERVED)
        ? BlockRange.MAX_BLOCKS
        : BlockDevice.blocksFor(record.size());
  }

  /** Cuts the file to {@code size}. What does not fit the transaction follows after its commit. */
  ObjectRecord cut(Transaction transaction, long objectId, ObjectRecord record, long size) {
    long end = extentsEnd(record);
    ExtentMap.Cleared cleared =
        store.extents(transaction, objectId).clear(BlockDevice.blocksFor(size), end);
    boolean pending = cleared.end() < end;
    if (pending) {
      transaction.afterCommit(() -> finishOrLeave(objectId));
    }
    return mark(transaction, objectId, record.plusBlocks(-cleared.blocks()), pending)
        .withSize(size);
  }

  /** Returns once the object has no extents past its end. Called with no lock held. */
  public void finish(long objectId) {
    long next = 0;
    while (next != FINISHED) {
      long from = next;
      next = transactions.call(transaction -> step(transaction, objectId, from));
    }
  }

  /** The truncate itself has committed, so a failure here is not its failure. */
  private void finishOrLeave(long objectId) {
    try {
      finish(objectId);
    } catch (FxfsException e) {
      if (e.code() == ErrorCode.NO_SPACE) {
        putOff.accept(objectId);
      } else {
        logger().warn("Object {} keeps blocks past its end for now: {}", objectId, e.getMessage());
      }
    }
  }

  /** Starting at {@code hint} saves scanning the tombstones that earlier steps left. */
  private long step(Transaction transaction, long objectId, long hint) {
    transaction.lock(store.tree(), objectId, true);
    transaction.returnsSpace();
    ObjectRecord old = store.find(transaction, objectId);
    if (old == null || !old.trimPending()) {
      return FINISHED;
    }
    long first = BlockDevice.blocksFor(old.size());
    ExtentMap.Cleared cleared =
        store.extents(transaction, objectId).clear(Math.max(first, hint), BlockRange.MAX_BLOCKS);
    boolean reachedEnd = cleared.end() == BlockRange.MAX_BLOCKS;
    // The file may have been cut again between steps, so only a pass over all of it can finish.
    boolean finished = reachedEnd && hint <= first;
    ObjectRecord record = old.plusBlocks(-cleared.blocks());
    store.put(transaction, objectId, old, mark(transaction, objectId, record, !finished));
    if (finished) {
      return FINISHED;
    }
    return reachedEnd ? 0 : cleared.end();
  }

  private ObjectRecord mark(
      Transaction transaction, long objectId, ObjectRecord record, boolean pending) {
    if (pending != record.trimPending()) {
      byte[] value = pending ? Marker.encode() : Item.tombstone();
      transaction.put(store.tree(), new Key.Trim(objectId).encode(), value);
    }
    return record.withTrimPending(pending);
  }

  private static Logger logger() {
    return LoggerFactory.getLogger(Trimmer.class);
  }
}
