package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import org.slf4j.LoggerFactory;

/** Drops the extents past a file's end in bounded steps, so that any truncate fits the journal. */
final class Trimmer {
  static final long FINISHED = -1;

  private final ObjectStore store;
  private final Graveyard graveyard;

  Trimmer(ObjectStore store, Graveyard graveyard) {
    this.store = store;
    this.graveyard = graveyard;
  }

  /** Where an object's extents end at the latest, in blocks. */
  static long extentsEnd(ObjectRecord record) {
    if (record.blockCount() == 0) {
      return 0;
    }
    // A layer's parity lies past its size.
    return record.trimPending()
            || record.has(ObjectFlag.RESERVED)
            || record.kind() == ObjectKind.SYSTEM
        ? BlockRange.MAX_BLOCKS
        : BlockDevice.blocksFor(record.size());
  }

  /** Truncates the file. What does not fit the transaction is dropped by a task afterwards. */
  ObjectRecord cut(Transaction transaction, long objectId, ObjectRecord record, long size) {
    long end = extentsEnd(record);
    ExtentMap.Cleared cleared =
        store.extents(transaction, objectId).clear(BlockDevice.blocksFor(size), end);
    boolean pending = cleared.end() < end;
    if (pending) {
      transaction.followWith(restOf(objectId));
    }
    return mark(transaction, objectId, record.plusBlocks(-cleared.blocks()), pending)
        .withSize(size);
  }

  /** A task that drops the extents that an object still has past its end. */
  DeferredTask restOf(long objectId) {
    return new Rest(objectId);
  }

  /**
   * Drops some extents, and returns the next hint. Starting at {@code hint} avoids scanning the
   * tombstones of earlier steps.
   */
  long step(Transaction transaction, long objectId, long hint) {
    transaction.lock(store.tree(), objectId, true);
    transaction.space().returnsSpace();
    ObjectRecord old = store.find(transaction, objectId);
    if (old == null || !old.trimPending()) {
      return FINISHED;
    }
    long first = BlockDevice.blocksFor(old.size());
    ExtentMap.Cleared cleared =
        store.extents(transaction, objectId).clear(Math.max(first, hint), BlockRange.MAX_BLOCKS);
    boolean reachedEnd = cleared.end() == BlockRange.MAX_BLOCKS;
    // The file may have been truncated again between steps, so only a pass from its end can finish.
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

  private final class Rest implements DeferredTask {
    private final long objectId;
    private long hint;

    Rest(long objectId) {
      this.objectId = objectId;
    }

    @Override
    public boolean step(Transaction transaction) {
      long next = Trimmer.this.step(transaction, objectId, hint);
      transaction.onCommit(() -> hint = next);
      return next != FINISHED;
    }

    @Override
    public boolean postpone(FxfsException failure) {
      if (failure.code() == ErrorCode.NO_SPACE) {
        graveyard.trimLater(objectId);
        return true;
      }
      LoggerFactory.getLogger(Trimmer.class)
          .warn("Object {} keeps blocks past its end for now: {}", objectId, failure.getMessage());
      return false;
    }
  }
}
