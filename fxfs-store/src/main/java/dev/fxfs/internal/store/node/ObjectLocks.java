package dev.fxfs.internal.store.node;

import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantReadWriteLock;

/** Read-write locks on objects. Objects share a fixed number of stripes, so memory is bounded. */
public final class ObjectLocks {
  private final ReentrantReadWriteLock[] stripes;

  public ObjectLocks(int stripeCount) {
    stripes = new ReentrantReadWriteLock[stripeCount];
    for (int i = 0; i < stripeCount; i++) {
      stripes[i] = new ReentrantReadWriteLock();
    }
  }

  /** Objects made one after another get different stripes, in the order of their ids. */
  int stripeOf(long treeId, long objectId) {
    return Math.floorMod(objectId + treeId * 257, stripes.length);
  }

  /** Returns once all work that held an object exclusively at the call has ended. */
  @SuppressWarnings("LockNotBeforeTry") // Nothing runs under the lock.
  public void awaitWriters() {
    for (ReentrantReadWriteLock stripe : stripes) {
      if (stripe.isWriteLocked()) {
        stripe.readLock().lock();
        stripe.readLock().unlock();
      }
    }
  }

  Lock lock(int stripe, boolean exclusive) {
    return exclusive ? stripes[stripe].writeLock() : stripes[stripe].readLock();
  }
}
