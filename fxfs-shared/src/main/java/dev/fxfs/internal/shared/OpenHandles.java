package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.KvStore;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * The files that this mount has open, and their handles in the cluster. A handle is stored by the
 * first open and removed some time after the last release, so a file that is opened again and again
 * costs one commit. Safe for use by many threads.
 */
final class OpenHandles {
  private static final class Handle {
    private long opens;

    /** The lease under which it is known to be stored, if any. */
    private long storedUnder = OwnLease.NONE;

    /** Whether it has stayed closed since the last round of {@link #reconcile}. */
    private boolean idle;
  }

  private final KvStore store;
  private final OwnLease lease;
  private final BlockLayout layout;
  private final InodeMutexes mutexes;
  private final PriorityRequests priority;

  @GuardedBy("this")
  private final Map<Long, Handle> handles = new HashMap<>();

  OpenHandles(
      KvStore store,
      OwnLease lease,
      BlockLayout layout,
      InodeMutexes mutexes,
      PriorityRequests priority) {
    this.store = store;
    this.lease = lease;
    this.layout = layout;
    this.mutexes = mutexes;
    this.priority = priority;
  }

  /** Stores a handle. The caller fences the transaction. */
  static void put(KvRecords records, KvInode node, long lease) {
    records.put(KeyKind.HANDLE.key(node.id(), lease), KvRecords.EMPTY);
    if (node.inode.links() == 0) {
      // A deletion may have scanned for handles already. Only a write conflicts with it.
      node.write(records);
    } else if (node.revision > 0) {
      // An inode without a revision is new, and a guard on it would only cost a read.
      records.guard(KeyKind.INODE.key(node.id()));
    }
  }

  /** Counts an open. Returns true if the handle is stored, and it then stays stored. */
  synchronized boolean open(long id) {
    Handle handle = handles.computeIfAbsent(id, key -> new Handle());
    handle.opens++;
    handle.idle = false;
    return handle.storedUnder != OwnLease.NONE && handle.storedUnder == lease.id();
  }

  synchronized void markStored(long id, long under) {
    Handle handle = handles.get(id);
    if (handle != null) {
      handle.storedUnder = under;
    }
  }

  synchronized void release(long id) {
    Handle handle = handles.get(id);
    if (handle != null && handle.opens > 0) {
      handle.opens--;
    }
  }

  synchronized boolean isOpen(long id) {
    Handle handle = handles.get(id);
    return handle != null && handle.opens > 0;
  }

  synchronized boolean isEmpty() {
    return handles.isEmpty();
  }

  synchronized void releaseAll() {
    handles.values().forEach(handle -> handle.opens = 0);
  }

  /**
   * Removes the handles of files that have stayed closed for a round, or with {@code atOnce} of all
   * closed files. Stores the handles that a new lease lacks. One thread at a time.
   */
  void reconcile(boolean atOnce) {
    long under = lease.id();
    List<Long> closed = new ArrayList<>();
    List<Long> unstored = new ArrayList<>();
    synchronized (this) {
      for (Map.Entry<Long, Handle> each : handles.entrySet()) {
        Handle handle = each.getValue();
        if (handle.opens == 0 && (handle.idle || atOnce)) {
          closed.add(each.getKey());
        } else if (handle.opens > 0 && handle.storedUnder != under && under != OwnLease.NONE) {
          unstored.add(each.getKey());
        }
        handle.idle = handle.opens == 0;
      }
    }
    unstored.forEach(id -> mutexes.of(id).run(() -> storeAgain(id, under)));
    for (int start = 0; start < closed.size(); start += layout.stepKeys()) {
      List<Long> ids = closed.subList(start, Math.min(closed.size(), start + layout.stepKeys()));
      if (under != OwnLease.NONE) {
        KvRecords.run(store, records -> remove(records, ids, under));
      }
      dropIdle(ids);
    }
  }

  private void storeAgain(long id, long under) {
    byte[] fence = lease.nextFence(under);
    priority.transact(
        id,
        records -> {
          records.prefetch(fence);
          KvInode node = KvInode.readIfIntact(records, id, layout);
          if (node != null && records.exists(fence)) {
            records.guard(fence);
            put(records, node, under);
          }
          return true;
        });
    markStored(id, under);
  }

  /** Reads each key before deciding, so that a later open makes this transaction conflict. */
  private void remove(KvRecords records, List<Long> ids, long under) {
    ids.forEach(id -> records.prefetch(KeyKind.HANDLE.key(id, under)));
    for (long id : ids) {
      byte[] key = KeyKind.HANDLE.key(id, under);
      boolean exists = records.exists(key);
      if (markUnstoredIfClosed(id) && exists) {
        records.delete(key);
      }
    }
  }

  private synchronized boolean markUnstoredIfClosed(long id) {
    if (isOpen(id)) {
      return false;
    }
    markStored(id, OwnLease.NONE);
    return true;
  }

  private synchronized void dropIdle(List<Long> ids) {
    for (long id : ids) {
      Handle handle = handles.get(id);
      if (handle != null && handle.idle) {
        handles.remove(id);
      }
    }
  }
}
