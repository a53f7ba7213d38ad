package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Tracks which snapshots may be read without a lease. A snapshot is revoked before its blocks can
 * be reused. Revoking waits only for the device reads that are under way. Thread-safe.
 */
public final class SnapshotReadGuard {
  private final ReadWriteLock lock = new ReentrantReadWriteLock();
  private final Set<Long> treeIds = ConcurrentHashMap.newKeySet();
  private final AtomicLong deletionCounter = new AtomicLong();
  private final List<Consumer<VolumeSnapshot>> deletionListeners = new CopyOnWriteArrayList<>();

  SnapshotReadGuard() {}

  public boolean isReadable(VolumeSnapshot snapshot) {
    return isReadable(snapshot.record().treeId());
  }

  /** The same by the id of the snapshot's main tree. */
  public boolean isReadable(long treeId) {
    return treeIds.contains(treeId);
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

  /**
   * The listener hears of each snapshot that a user deletes, before that call returns and with no
   * lock of the engine held. Running the result removes it.
   */
  Runnable addDeletionListener(Consumer<VolumeSnapshot> listener) {
    deletionListeners.add(listener);
    return () -> deletionListeners.remove(listener);
  }

  void announceDeletion(VolumeSnapshot snapshot) {
    deletionListeners.forEach(listener -> listener.accept(snapshot));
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
