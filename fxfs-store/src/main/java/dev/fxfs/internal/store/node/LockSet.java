package dev.fxfs.internal.store.node;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.locks.Lock;

/**
 * The locks of one piece of work, across its reruns. To avoid deadlock, it waits only for a stripe
 * above all that it holds. If a lower stripe is busy, or a shared lock must become exclusive, the
 * work is rerun. The next run starts by taking, in order, every lock that earlier runs wanted.
 */
final class LockSet {
  private final ObjectLocks table;

  /** Sorted; each is a stripe times two, plus one if it is exclusive. */
  private int[] wanted = new int[4];

  private int wantedCount;
  private final List<Lock> held = new ArrayList<>(4);

  LockSet(ObjectLocks table) {
    this.table = table;
  }

  void acquireWanted() {
    for (int i = 0; i < wantedCount; i++) {
      take(table.lock(wanted[i] / 2, wanted[i] % 2 == 1), true);
    }
  }

  void acquire(long treeId, long objectId, boolean exclusive) {
    int stripe = table.stripeOf(treeId, objectId);
    int code = stripe * 2 + (exclusive ? 1 : 0);
    int at = 0;
    while (at < wantedCount && wanted[at] / 2 < stripe) {
      at++;
    }
    if (at < wantedCount && wanted[at] / 2 == stripe) {
      if (wanted[at] < code) {
        wanted[at] = code;
        throw new RerunSignal();
      }
      return;
    }
    boolean inOrder = at == wantedCount;
    if (wantedCount == wanted.length) {
      wanted = Arrays.copyOf(wanted, wantedCount * 2);
    }
    System.arraycopy(wanted, at, wanted, at + 1, wantedCount++ - at);
    wanted[at] = code;
    take(table.lock(stripe, exclusive), inOrder);
  }

  void releaseAll() {
    for (int i = held.size() - 1; i >= 0; i--) {
      held.remove(i).unlock();
    }
  }

  @SuppressWarnings("LockNotBeforeTry") // releaseAll unlocks, in the finally block of each run.
  private void take(Lock lock, boolean mayWait) {
    if (mayWait) {
      lock.lock();
    } else if (!lock.tryLock()) {
      throw new RerunSignal();
    }
    held.add(lock);
  }
}
