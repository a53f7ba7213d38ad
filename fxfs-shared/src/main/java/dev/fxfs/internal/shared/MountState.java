package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvStore;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** What the transactions and the background work of one mount share. Thread-safe. */
final class MountState {
  final KvStore store;
  final SharedSuperblock superblock;
  final BlockLayout layout;
  final SharedMountOptions options;
  final @Nullable MountObjects objects;
  final OwnLease lease;
  final CacheLease cacheLease;
  final OpenHandles handles;
  final InodeNumbers numbers;
  final InodeMutexes mutexes;
  final PriorityRequests priority;
  final WatchPoller watches;
  final CleanupQueue cleanupQueue = new CleanupQueue();
  final LookupHints hints = new LookupHints();

  /** The driver's reference counts of inodes. They delay only this mount's own deletions. */
  private final ConcurrentMap<Long, Long> references = new ConcurrentHashMap<>();

  MountState(
      KvStore bare,
      SharedMountOptions options,
      CacheLease.Timing timing,
      StorageConnector connector) {
    this.options = options;
    superblock = SharedSuperblock.read(bare);
    layout = BlockLayout.of(superblock, bare);
    cacheLease = new CacheLease(bare, superblock, timing);
    store = cacheLease.store();
    DataObjects stored = DataObjects.of(superblock, connector);
    objects = stored == null ? null : MountObjects.open(store, layout, stored);
    lease = new OwnLease(store, superblock, options);
    numbers = new InodeNumbers(store);
    mutexes = new InodeMutexes(store.url());
    priority = new PriorityRequests(store);
    watches = new WatchPoller(store, options.lease());
    handles = new OpenHandles(store, lease, layout, mutexes, priority);
  }

  /** {@code fencedLease} is asked for before an upload. */
  BlockValues blocks(KvRecords records, LongSupplier fencedLease) {
    return objects == null
        ? new ClusterBlocks(records)
        : new ObjectBlocks(this, objects, records, fencedLease);
  }

  /** For a transaction that only deletes blocks. */
  BlockValues blocksToDelete(KvRecords records) {
    return blocks(
        records,
        () -> {
          throw new IllegalStateException("a deletion uploads nothing");
        });
  }

  void retain(long id) {
    references.merge(id, 1L, Long::sum);
  }

  void forget(long id, long count) {
    references.computeIfPresent(
        id, (key, held) -> Long.compareUnsigned(count, held) < 0 ? held - count : null);
  }

  boolean isInUse(long id) {
    return references.containsKey(id) || handles.isOpen(id);
  }

  /** Drops all references and open files, once the driver has stopped. */
  void forgetAll() {
    references.clear();
    handles.releaseAll();
  }
}
