package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import java.util.LinkedHashSet;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** What the transactions and the background work of one mount share. Thread-safe. */
final class MountState {
  final KvStore store;

  /** The same store, whose transactions read from the {@link CacheLease}'s cache if they can. */
  final KvStore cachingStore;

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
  final WorkQueue<Long> cleanupQueue = new WorkQueue<>(new LinkedHashSet<>());
  final WorkQueue<byte[]> objectQueue = new WorkQueue<>(new TreeSet<>(KvKeys.ORDER));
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
    lease = new OwnLease(cacheLease.store(), superblock, options, timing.wallClock());
    store = observed(cacheLease.store());
    cachingStore = observed(cacheLease.cachingStore());
    DataObjects stored = DataObjects.of(superblock, connector);
    objects = stored == null ? null : MountObjects.open(store, layout, stored);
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

  private KvStore observed(KvStore inner) {
    byte[] prefix = inner.url().keyPrefix();
    KvStore checked =
        inner.observedBy(session -> new HeadCheckingSession(session, prefix, superblock, lease));
    return superblock.storage() == null
        ? checked
        : checked.observedBy(
            session -> new TaskQueuingSession(session, prefix.length, objectQueue));
  }
}
