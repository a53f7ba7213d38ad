package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.posix.backend.FileLockTable;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One transaction's use of the mount's lease, and the inode references that it takes. */
final class LeaseClaims {
  private final MountState mount;
  private final KvRecords records;
  private final boolean storesHandles;

  /** Read before the snapshot is taken, so that the snapshot includes this lease's fences. */
  private final long lease;

  private final List<Long> retained = new ArrayList<>();
  private final List<Long> opened = new ArrayList<>();
  private final List<KvInode> unstored = new ArrayList<>();
  private byte @Nullable [] fence;
  private boolean fenced;

  LeaseClaims(MountState mount, KvRecords records, boolean storesHandles) {
    this.mount = mount;
    this.records = records;
    this.storesHandles = storesHandles;
    this.lease = mount.lease.id();
  }

  /** Fetches a fence key with the next read, in case the transaction needs one. */
  void prefetchFence() {
    if (fence == null && lease != OwnLease.NONE) {
      // Guards do not conflict where there is a cache lease, and one slot is soon in the cache.
      fence =
          mount.cacheLease.isHeld() ? KeyKind.FENCE.key(lease, 0) : mount.lease.nextFence(lease);
      records.prefetch(fence);
    }
  }

  /** Returns the lease without checking that it is still alive. */
  long unfencedLease() {
    if (lease == OwnLease.NONE) {
      throw NotReadyException.withoutLease();
    }
    return lease;
  }

  /** Returns the lease, and makes the commit fail if the lease has ended. */
  @CanIgnoreReturnValue
  long fencedLease() {
    // On TiKV a guard would conflict with rewriting the fences, which the heartbeat waits for.
    requireNoLocksInDoubt();
    prefetchFence();
    fenced = true;
    return unfencedLease();
  }

  FileLockTable locks(long id) {
    requireNoLocksInDoubt();
    FileLockTable table = LockTables.read(records, id);
    table.locks().stream()
        .filter(lock -> lock.lease() != lease)
        .forEach(lock -> records.prefetch(KeyKind.LEASE.key(lock.lease())));
    return table.ofLeases(
        holder -> holder == lease ? fencedLease() == holder : MountLease.isAlive(records, holder));
  }

  void retain(long id) {
    mount.retain(id);
    retained.add(id);
  }

  void open(KvInode node) {
    opened.add(node.id());
    if (!mount.handles.open(node.id()) && storesHandles) {
      unstored.add(node);
      fencedLease();
    }
  }

  boolean hasOpened() {
    return !opened.isEmpty();
  }

  boolean hasHandlesToStore() {
    return !unstored.isEmpty();
  }

  /** Throws {@link NotReadyException} if the transaction needs a lease that has ended. */
  void checkFence() {
    if (fenced && fence != null) {
      if (!records.exists(fence)) {
        mount.lease.lose(lease);
        throw NotReadyException.withoutLease();
      }
      records.guard(fence);
    }
  }

  void beforeCommit() {
    checkFence();
    unstored.forEach(node -> OpenHandles.put(records, node, lease));
  }

  void committed() {
    unstored.forEach(node -> mount.handles.markStored(node.id(), lease));
    retained.clear();
    opened.clear();
  }

  /** Releases the references, unless the transaction has been committed. */
  void close() {
    retained.forEach(id -> mount.forget(id, 1));
    opened.forEach(mount.handles::release);
  }

  private void requireNoLocksInDoubt() {
    if (mount.lease.hasLocksInDoubt()) {
      throw NotReadyException.withoutLease();
    }
  }
}
