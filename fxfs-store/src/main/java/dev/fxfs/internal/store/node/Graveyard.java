package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Encryption;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.ObjectRecord;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.jctools.queues.MpscUnboundedArrayQueue;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The objects of one store that wait to be deleted or trimmed. Any thread may add work. Only one
 * thread at a time may run steps or abandon the work.
 */
public final class Graveyard {

  private final ObjectStore store;

  private final Trimmer trimmer;

  /** Keys of work that is ready. */
  private final Queue<Key> ready = new MpscUnboundedArrayQueue<>(256);

  /** Work that a full disk refused, because a snapshot keeps what it would drop. */
  private final Queue<Key> refused = new ConcurrentLinkedQueue<>();

  /** The work whose step has begun and has not committed. */
  private @Nullable Key stepping;

  /** The block at which the work at the head of the queue continues. */
  private long nextBlock;

  public Graveyard(ObjectStore store) {
    this.store = store;
    trimmer = new Trimmer(store, this);
  }

  /** Records that an object is to be deleted. It stays intact until {@link #release}. */
  public void bury(Transaction transaction, long objectId) {
    transaction.put(store.tree(), new Key.Purge(objectId).encode(), Marker.encode());
  }

  /** Takes an object that was not released out of the graveyard again. */
  public void revive(Transaction transaction, long objectId) {
    transaction.delete(store.tree(), new Key.Purge(objectId).encode());
  }

  /** Queues the deletion of an object in the graveyard that nothing uses any more. Does no I/O. */
  public void release(long objectId) {
    ready.add(new Key.Purge(objectId));
  }

  /** Takes over the rest of a truncate that has committed. Does no I/O. */
  void trimLater(long objectId) {
    ready.add(new Key.Trim(objectId));
  }

  /** Queues the work that an earlier mount left. Called once, before any {@link #bury}. */
  public void releaseLeftovers() {
    byte[] from = new Key.Purge(0).encode();
    try (Cursor buried = store.tree().scan(from, new Key.Trim(-1).encode())) {
      for (Item item = buried.next(); item != null; item = buried.next()) {
        ready.add(Key.decode(item.key()));
      }
    } catch (FxfsException e) {
      logger().error("Cannot read the graveyard, so some space stays in use: {}", e.getMessage());
    }
  }

  /** Queues again the work that failed on a full disk. */
  public void retryRefused() {
    for (Key key = refused.poll(); key != null; key = refused.poll()) {
      ready.add(key);
    }
  }

  /** Forgets all work, because the store is gone. */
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

  /** Does the next step of the oldest work that is ready. That is all of it for a small file. */
  public void step(Transaction transaction) {
    Key key = ready.peek();
    if (key != null) {
      stepping = key;
      long next =
          key instanceof Key.Purge purge
              ? purge(transaction, purge.objectId(), nextBlock)
              : trimmer.step(transaction, ((Key.Trim) key).objectId(), nextBlock);
      transaction.onCommit(() -> advance(next));
    }
  }

  /** Takes the work whose step failed off the queue. Rethrows the failure if it is a bug. */
  public void stepFailed(RuntimeException failure) {
    Key key = stepping;
    if (key != null) {
      dropHead();
    }
    if (!(failure instanceof FxfsException known)) {
      throw failure;
    }
    if (key != null && known.code() == ErrorCode.NO_SPACE) {
      refused.add(key);
    } else {
      logger().warn("{} is left for the next mount: {}", key, known.getMessage());
    }
  }

  Trimmer trimmer() {
    return trimmer;
  }

  private void advance(long next) {
    stepping = null;
    nextBlock = next;
    if (next == Trimmer.FINISHED) {
      dropHead();
      // Space was freed, so retry refused work. Only one item per success, so that a disk that
      // stays full is not slowed by retries.
      Key waiting = refused.poll();
      if (waiting != null) {
        ready.add(waiting);
      }
    }
  }

  private void dropHead() {
    stepping = null;
    nextBlock = 0;
    ready.remove();
  }

  private long purge(Transaction transaction, long objectId, long fromBlock) {
    transaction.lock(store.tree(), objectId, true);
    transaction.space().returnsSpace();
    ObjectRecord old = store.find(transaction, objectId);
    if (old != null) {
      if (old.metadata().links() != 0) {
        throw FxfsException.corrupt("it is in the graveyard but still has a name; run fsck");
      }
      ObjectRecord record =
          new GatheredWrites(store, Encryption.NONE).drop(transaction, objectId, old);
      long end = Trimmer.extentsEnd(record);
      ExtentMap.Cleared cleared = store.extents(transaction, objectId).clear(fromBlock, end);
      if (cleared.end() < end
          || !new Xattrs(store.tree(), Encryption.NONE).removeSome(transaction, objectId, old)) {
        store.put(transaction, objectId, old, record.plusBlocks(-cleared.blocks()));
        return cleared.end();
      }
      store.delete(transaction, objectId, old);
    }
    revive(transaction, objectId);
    return Trimmer.FINISHED;
  }

  private static Logger logger() {
    return LoggerFactory.getLogger(Graveyard.class);
  }
}
