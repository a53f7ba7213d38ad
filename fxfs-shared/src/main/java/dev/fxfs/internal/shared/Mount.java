package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvStore;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;

/** What the transactions and the background work of one mount share. Thread-safe. */
final class Mount {
  final KvStore store;
  final Superblock superblock;
  final Geometry geometry;
  final MountOptions options;
  final OwnLease lease;
  final Handles handles;
  final InodeNumbers numbers;
  final Turns turns;
  final Precedence precedence;
  final WatchPoller watches;
  final Guesses guesses = new Guesses();

  /** The inodes that the client knows. They hold only against this mount's own unlinks. */
  private final ConcurrentMap<Long, Long> references = new ConcurrentHashMap<>();

  Mount(KvStore store, MountOptions options) {
    this.store = store;
    this.options = options;
    superblock = Superblock.read(store);
    geometry = Geometry.of(superblock.blockBytes(), store);
    lease = new OwnLease(store, options);
    numbers = new InodeNumbers(store);
    turns = new Turns(store.url());
    precedence = new Precedence(store);
    watches = new WatchPoller(store, options.lease());
    handles = new Handles(store, lease, geometry, turns, precedence);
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

  /** For when the client has gone. */
  void forgetAll() {
    references.clear();
    handles.releaseAll();
  }
}
