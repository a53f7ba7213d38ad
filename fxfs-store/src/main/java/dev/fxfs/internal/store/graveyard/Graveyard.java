package dev.fxfs.internal.store.graveyard;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.crypto.Secrecy;
import dev.fxfs.internal.store.extent.ExtentMap;
import dev.fxfs.internal.store.object.GatheredWrites;
import dev.fxfs.internal.store.object.ObjectStore;
import dev.fxfs.internal.store.object.Trimmer;
import dev.fxfs.internal.store.object.Xattrs;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.Marker;
import dev.fxfs.internal.store.record.ObjectRecord;
import dev.fxfs.internal.store.transaction.Transaction;
import dev.fxfs.internal.store.transaction.Transactions;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import org.jctools.queues.MpscUnboundedArrayQueue;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The objects of one store that wait to be deleted or trimmed. Thread-safe. */
public final class Graveyard implements Drain {
  private static final long FINISHED = -1;

  private final ObjectStore store;
  private final Transactions transactions;
  private final Trimmer trimmer;

  /** Keys of work that is ready. It is consumed under {@link #draining}. */
  private final Queue<Key> ready = new MpscUnboundedArrayQueue<>(256);

  private final ReentrantLock draining;

  /** Work that a full disk refused, because a snapshot keeps what it would drop. */
  private final Queue<Key> refused = new ConcurrentLinkedQueue<>();

  /** The block at which the purge at the head of the queue goes on. */
  @GuardedBy("draining")
  private long nextBlock;

  /**
   * Graveyards whose steps may drain each other, as volumes' do on a full disk, share one {@code
   * draining} lock, so that they cannot wait for each other.
   */
  public Graveyard(ObjectStore store, Transactions transactions, ReentrantLock draining) {
    this.draining = draining;
    this.store = store;
    this.transactions = transactions;
    this.trimmer = new Trimmer(store, transactions, this::trimLater);
  }

  /** Records that an object is to be deleted. It stays whole until {@link #release}. */
  public void bury(Transaction transaction, long objectId) {
    transaction.put(store.tree(), new Key.Purge(objectId).encode(), Marker.encode());
  }

  /** Takes an object that was not released out of the graveyard again. */
  public void revive(Transaction transaction, long objectId) {
    transaction.delete(store.tree(), new Key.Purge(objectId).encode());
  }

  /** Says that nothing uses a buried object any more. Does no I/O. */
  public void release(long objectId) {
    ready.add(new Key.Purge(objectId));
  }

  /** Takes over the rest of a truncate that has committed. Does no I/O. */
  public void trimLater(long objectId) {
    ready.add(new Key.Trim(objectId));
  }

  /** Releases what an earlier mount left. Called once, before anything is buried. */
  public void releaseLeftovers() {
    byte[] from = new Key.Purge(0).encode();
    try (Cursor graves = store.tree().scan(from, new Key.Trim(-1).encode())) {
      for (Item item = graves.next(); item != null; item = graves.next()) {
        ready.add(Key.decode(item.key()));
      }
    } catch (FxfsException e) {
      logger().error("Cannot read the graveyard, so some space stays in use: {}", e.getMessage());
    }
  }

  /** Makes ready again what a full disk refused. */
  public void retryRefused() {
    for (Key key = refused.poll(); key != null; key = refused.poll()) {
      ready.add(key);
    }
  }

  /** Forgets all work, because the store is gone. The caller holds the draining lock. */
  public void abandon() {
    refused.clear();
    ready.clear();
  }

  public boolean hasWork() {
    return !ready.isEmpty();
  }

  /** Whether a full disk has refused work that is yet to be tried again. */
  public boolean hasRefused() {
    return !refused.isEmpty();
  }

  /** Does one step unless another thread is at it. That is all of the work for a small file. */
  public void tryStep() {
    if (!draining.isHeldByCurrentThread() && draining.tryLock()) {
      try {
        step();
      } finally {
        draining.unlock();
      }
    }
  }

  @Override
  public void drain(BooleanSupplier stop) {
    // A step's own transaction asks for a drain when the disk is full.
    while (!draining.isHeldByCurrentThread() && hasWork() && !stop.getAsBoolean()) {
      draining.lock();
      try {
        step();
      } finally {
        draining.unlock();
      }
    }
  }

  @GuardedBy("draining")
  private void step() {
    Key key = ready.peek();
    if (key == null) {
      return;
    }
    long next = FINISHED;
    try {
      if (key instanceof Key.Purge purge) {
        long from = nextBlock;
        next = transactions.call(transaction -> purge(transaction, purge.objectId(), from));
      } else {
        trimmer.finish(((Key.Trim) key).objectId());
      }
      // Space has come back. One retry for each success keeps a disk that stays full quick.
      Key waiting = next == FINISHED ? refused.poll() : null;
      if (waiting != null) {
        ready.add(waiting);
      }
    } catch (FxfsException e) {
      if (e.code() == ErrorCode.NO_SPACE) {
        refused.add(key);
      } else {
        logger().warn("{} is left for the next mount: {}", key, e.getMessage());
      }
    } finally {
      nextBlock = Math.max(0, next);
      if (next == FINISHED) {
        ready.remove();
      }
    }
  }

  private long purge(Transaction transaction, long objectId, long fromBlock) {
    transaction.lock(store.tree(), objectId, true);
    transaction.returnsSpace();
    ObjectRecord old = store.find(transaction, objectId);
    if (old != null) {
      if (old.metadata().links() != 0) {
        throw FxfsException.corrupt("it is in the graveyard but still has a name; run fsck");
      }
      ObjectRecord record =
          new GatheredWrites(store, Secrecy.NONE).drop(transaction, objectId, old);
      long end = Trimmer.extentsEnd(record);
      ExtentMap.Cleared cleared = store.extents(transaction, objectId).clear(fromBlock, end);
      if (cleared.end() < end
          || !new Xattrs(store.tree(), Secrecy.NONE).removeSome(transaction, objectId, old)) {
        store.put(transaction, objectId, old, record.plusBlocks(-cleared.blocks()));
        return cleared.end();
      }
      store.delete(transaction, objectId, old);
    }
    revive(transaction, objectId);
    return FINISHED;
  }

  private static Logger logger() {
    return LoggerFactory.getLogger(Graveyard.class);
  }
}
