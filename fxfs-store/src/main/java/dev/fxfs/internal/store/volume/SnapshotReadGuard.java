package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Tracks which snapshots a transfer may read. A snapshot is revoked before its blocks can be
 * reused. Revoking waits only for the device reads that are under way. Thread-safe.
 */
public final class SnapshotReadGuard {
  private final ReadWriteLock lock = new ReentrantReadWriteLock();
  private final Set<Long> treeIds = ConcurrentHashMap.newKeySet();
  private final AtomicLong deletionCounter = new AtomicLong();

  SnapshotReadGuard() {}

  public boolean isReadable(VolumeSnapshot snapshot) {
    return treeIds.contains(snapshot.record().treeId());
  }

  /** No snapshot is revoked during {@code read}, which is short and waits only for the device. */
  public <T extends @Nullable Object> T whileReading(Supplier<T> read) {
    lock.readLock().lock();
    try {
      return read.get();
    } finally {
      lock.readLock().unlock();
    }
  }

  void allow(VolumeSnapshot snapshot) {
    if (!snapshot.isInternal() || snapshot.owner() != null) {
      treeIds.add(snapshot.record().treeId());
    }
  }

  void revoke(VolumeSnapshot snapshot) {
    lock.writeLock().lock();
    try {
      treeIds.remove(snapshot.record().treeId());
    } finally {
      lock.writeLock().unlock();
    }
  }

  /** Rises before a replication snapshot is removed, and again once its space can be reclaimed. */
  long deletionCounter() {
    return deletionCounter.get();
  }

  void countDeletionStep() {
    deletionCounter.incrementAndGet();
  }
}
