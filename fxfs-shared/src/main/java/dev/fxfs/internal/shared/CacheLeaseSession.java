package dev.fxfs.internal.shared;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvMutation;
import dev.fxfs.internal.shared.CacheLeaseRecord.State;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * One transaction under the rules of the {@link CacheLease}. It may read from the cache until it
 * needs a key that is not there. It then takes a snapshot, and conflicts unless that has the values
 * which it has read so far. If it never needs one, its commit compares those values. One thread.
 */
final class CacheLeaseSession implements KvDriver.Session {
  private final KvDriver.Session cluster;
  private final byte[] prefix;
  private final byte[] leaseKey;
  private final CacheLease lease;
  private final ValueCache cache;
  private final boolean readsCache;

  /** What it has read from the cache, and under which lease. */
  private final NavigableMap<byte[], byte[]> hits = new TreeMap<>(KvKeys.ORDER);

  private long serialOfHits;

  /** Null until it has a snapshot. */
  private ValueCache.@Nullable Moment asked;

  /** Null until it has been read from the snapshot. */
  private @Nullable CacheLeaseRecord stored;

  CacheLeaseSession(
      KvDriver.Session cluster,
      byte[] prefix,
      CacheLease lease,
      ValueCache cache,
      boolean readsCache) {
    this.cluster = cluster;
    this.prefix = prefix;
    this.leaseKey = KvKeys.concat(prefix, KeyKind.CACHE_LEASE.key());
    this.lease = lease;
    this.cache = cache;
    this.readsCache = readsCache;
  }

  @Override
  public boolean isCached(byte[] key) {
    return readsCache && asked == null && cache.has(key);
  }

  @Override
  public List<KvEntry> get(List<byte[]> keys, Deadline deadline) {
    long serial = readsCache && asked == null ? cache.read(keys, hits) : ValueCache.NONE;
    if (serial == ValueCache.NONE) {
      return fetch(keys, deadline);
    }
    serialOfHits = serial;
    return keys.stream()
        .map(key -> new KvEntry(key, requireNonNull(hits.get(key)).clone()))
        .filter(row -> row.value().length > 0)
        .toList();
  }

  @Override
  public List<KvEntry> scan(
      byte[] from, byte[] to, int limit, boolean keysOnly, Deadline deadline) {
    ValueCache.Moment snapshot = snapshotMoment();
    List<KvEntry> rows = cluster.scan(from, to, limit, keysOnly, deadline);
    if (stored == null && !hits.isEmpty() && !cache.confirms(hits, serialOfHits, snapshot)) {
      fetch(List.of(), deadline);
    }
    if (!keysOnly) {
      remember(rows, snapshot);
    }
    return rows;
  }

  @Override
  public void useReserve() {
    cluster.useReserve();
  }

  @Override
  public void commit(List<KvMutation> mutations, Deadline deadline) {
    List<byte[]> guarded =
        mutations.stream().filter(KvMutation::guarded).map(KvMutation::key).toList();
    List<KvMutation> writes =
        mutations.stream()
            .filter(each -> each.kind() != KvMutation.Kind.GUARD && isCacheable(each.key()))
            .toList();
    if (asked == null && !hits.isEmpty() && hits.keySet().containsAll(guarded)) {
      List<KvMutation> all = withGuardOnLease(mutations);
      List<KvEntry> expected = expectedOf(all);
      send(writes, serialOfHits, () -> cluster.commitIfEqual(expected, all, deadline));
      return;
    }
    if (stored == null && (!writes.isEmpty() || !hits.isEmpty())) {
      fetch(guarded, deadline);
    }
    if (writes.isEmpty()) {
      cluster.commit(mutations, deadline);
      return;
    }
    CacheLeaseRecord seen = requireNonNull(stored);
    if (seen.state() != State.FREE && !lease.isOwn(seen)) {
      lease.recall(seen);
      throw new KvConflictException("another mount had cached the files");
    }
    send(
        writes,
        lease.isOwn(seen) ? seen.serial() : ValueCache.NONE,
        () -> cluster.commit(withGuardOnLease(mutations), deadline));
  }

  /** Reads from the cluster. The first time, it adds the lease and the hits to the request. */
  @CanIgnoreReturnValue
  private List<KvEntry> fetch(List<byte[]> keys, Deadline deadline) {
    ValueCache.Moment snapshot = snapshotMoment();
    NavigableMap<byte[], byte[]> values = new TreeMap<>(KvKeys.ORDER);
    keys.forEach(key -> values.put(key, KvRecords.EMPTY));
    if (stored == null) {
      values.put(leaseKey, KvRecords.EMPTY);
      hits.keySet().forEach(key -> values.put(key, KvRecords.EMPTY));
    }
    List<KvEntry> found = cluster.get(List.copyOf(values.keySet()), deadline);
    found.forEach(row -> values.put(row.key(), row.value()));
    if (stored == null) {
      CacheLeaseRecord seen = CacheLeaseRecord.of(requireNonNull(values.get(leaseKey)));
      lease.observe(seen, snapshot, readsCache);
      KvDriver.Session.requireValues(rowsOf(hits), found);
      stored = seen;
    }
    remember(rowsOf(values), snapshot);
    Set<byte[]> wanted = new TreeSet<>(KvKeys.ORDER);
    wanted.addAll(keys);
    return found.stream().filter(row -> wanted.contains(row.key())).toList();
  }

  private ValueCache.Moment snapshotMoment() {
    if (asked == null) {
      asked = cache.now();
    }
    return asked;
  }

  /** Leaves out blocks, which would soon push everything else out of the cache. */
  private void remember(List<KvEntry> rows, ValueCache.Moment snapshot) {
    if (readsCache && stored != null && lease.isOwn(stored)) {
      cache.store(
          stored.serial(),
          snapshot,
          rows.stream()
              .filter(row -> isCacheable(row.key()) && !isBlock(row.key()))
              .map(row -> new KvEntry(row.key().clone(), row.value().clone()))
              .toList());
    }
  }

  private void send(List<KvMutation> writes, long serial, Runnable commit) {
    List<byte[]> keys = writes.stream().map(KvMutation::key).toList();
    ValueCache.Moment began = cache.beginCommit(keys);
    try {
      commit.run();
    } catch (KvConflictException e) {
      cache.endCommit(keys, serial, began, List.of());
      throw e;
    } catch (RuntimeException | Error e) {
      cache.abandonCommit(keys, began);
      throw e;
    }
    cache.endCommit(keys, serial, began, worthKeeping(writes));
    // The commit guarded the lease, so no recall had begun when it was sent.
    cache.renew(serial, began);
  }

  /** Of the blocks only the last, which the next sequential write may change in part. */
  private List<KvEntry> worthKeeping(List<KvMutation> writes) {
    List<KvEntry> rows = new ArrayList<>();
    KvEntry lastBlock = null;
    for (KvMutation write : writes) {
      KvEntry row = new KvEntry(write.key(), write.value());
      if (isBlock(write.key())) {
        lastBlock = row;
      } else {
        rows.add(row);
      }
    }
    if (lastBlock != null) {
      rows.add(lastBlock);
    }
    return rows;
  }

  private List<KvMutation> withGuardOnLease(List<KvMutation> mutations) {
    List<KvMutation> all = new ArrayList<>(mutations);
    all.add(new KvMutation(KvMutation.Kind.GUARD, leaseKey, KvRecords.EMPTY, true));
    all.sort(Comparator.comparing(KvMutation::key, KvKeys.ORDER));
    return all;
  }

  private List<KvEntry> expectedOf(List<KvMutation> mutations) {
    Map<byte[], byte[]> known = new TreeMap<>(hits);
    known.put(leaseKey, new CacheLeaseRecord(State.HELD, serialOfHits).toValue());
    return mutations.stream()
        .map(KvMutation::key)
        .filter(known::containsKey)
        .map(key -> new KvEntry(key, requireNonNull(known.get(key))))
        .toList();
  }

  /**
   * Locks are not, so a change to them always takes a snapshot. That matters: writing the fences
   * again must stop it, and a comparison of values would not.
   */
  private boolean isCacheable(byte[] key) {
    byte[] own = withoutPrefix(key);
    return KeyKind.INODE.matches(own)
        || KeyKind.ENTRY.matches(own)
        || KeyKind.BLOCK.matches(own)
        || KeyKind.XATTR.matches(own)
        || KeyKind.FENCE.matches(own)
        || WatchTable.isKey(own);
  }

  private boolean isBlock(byte[] key) {
    return KeyKind.BLOCK.matches(withoutPrefix(key));
  }

  private byte[] withoutPrefix(byte[] key) {
    return Arrays.copyOfRange(key, prefix.length, key.length);
  }

  private static List<KvEntry> rowsOf(Map<byte[], byte[]> values) {
    return values.entrySet().stream()
        .map(row -> new KvEntry(row.getKey(), row.getValue()))
        .toList();
  }
}
