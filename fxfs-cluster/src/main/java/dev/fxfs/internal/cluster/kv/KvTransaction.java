package dev.fxfs.internal.cluster.kv;

import dev.fxfs.internal.cluster.kv.KvMutation.Kind;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Reads of one snapshot, and writes that wait in memory for {@link #commit}. Reads see the
 * transaction's own writes. Used by one thread. No array is shared with the caller.
 *
 * <p>The commit fails if, since the snapshot, another transaction has changed a key that this one
 * <em>guards</em>, or has <em>read and writes</em>. Nothing else is promised:
 *
 * <ul>
 *   <li>A key that is only read may change, and so may a range that was scanned.
 *   <li>A guard leaves no trace. To stop a transaction that commits later, put the key, if need be
 *       with the value that it has.
 *   <li>A key that was created and deleted again may count as unchanged.
 *   <li>There may be more conflicts. On TiKV any two transactions that write or guard one key
 *       conflict, so a key that all of them guard lets one through at a time.
 * </ul>
 *
 * <p>Any read may throw {@link KvConflictException}, if the cluster has discarded the snapshot, or
 * {@link FxfsException} with IO, if it does not answer within the time-out.
 */
public final class KvTransaction {
  private static final byte[] NO_VALUE = {};

  private final KvStore store;
  private final KvDriver.Session session;
  private final byte[] prefix;
  private final NavigableMap<byte[], KvMutation> mutations = new TreeMap<>(KvKeys.ORDER);
  private long sizeBytes;
  private boolean ended;

  KvTransaction(KvStore store, KvDriver.Session session) {
    this.store = store;
    this.session = session;
    this.prefix = store.url().keyPrefix();
  }

  /** Null if there is no such key. Each call asks the cluster, unless the key was written. */
  public byte @Nullable [] get(byte[] key) {
    return getAll(List.of(key)).get(key);
  }

  /** Whether the store has a cache that would probably answer a read of this key. */
  public boolean isCached(byte[] key) {
    return session.isCached(checked(key));
  }

  /** Those of the keys that exist, in as few round trips as may be. The map compares contents. */
  public NavigableMap<byte[], byte[]> getAll(Collection<byte[]> keys) {
    requireActive();
    NavigableMap<byte[], byte[]> found = new TreeMap<>(KvKeys.ORDER);
    Set<byte[]> unwritten = new TreeSet<>(KvKeys.ORDER);
    for (byte[] key : keys) {
      byte[] full = checked(key);
      KvMutation own = mutations.get(full);
      if (own == null || own.kind() == Kind.GUARD) {
        unwritten.add(full);
      } else if (own.kind() == Kind.PUT) {
        found.put(key.clone(), own.value().clone());
      }
    }
    if (!unwritten.isEmpty()) {
      for (KvEntry entry : store.call(deadline -> session.get(List.copyOf(unwritten), deadline))) {
        found.put(withoutPrefix(entry.key()), entry.value());
      }
    }
    return found;
  }

  /**
   * The first {@code limit} entries from {@code from} up to but excluding {@code to}, or all if
   * there are fewer. They arrive at once, so choose the limit with the size of the values in mind.
   *
   * @param limit 1 to {@link KvLimits#MAX_SCAN_ROWS}
   */
  public List<KvEntry> scan(byte[] from, byte[] to, int limit) {
    return scanRange(from, to, limit, false);
  }

  /** As {@link #scan}, but the values stay in the cluster. */
  public List<byte[]> scanKeys(byte[] from, byte[] to, int limit) {
    return scanRange(from, to, limit, true).stream().map(KvEntry::key).toList();
  }

  /** The value is not empty, since TiKV cannot tell an empty value from none. */
  public void put(byte[] key, byte[] value) {
    if (value.length == 0) {
      throw new FxfsException(ErrorCode.INVALID, "a value in a cluster cannot be empty");
    }
    write(Kind.PUT, checked(key), value.clone());
  }

  public void delete(byte[] key) {
    write(Kind.DELETE, checked(key), NO_VALUE);
  }

  /** Makes the commit conflict if the key was changed, created or deleted since the snapshot. */
  public void guard(byte[] key) {
    byte[] full = checked(key);
    KvMutation own = mutations.get(full);
    add(
        own == null
            ? new KvMutation(Kind.GUARD, full, NO_VALUE, true)
            : new KvMutation(own.kind(), full, own.value(), true));
  }

  /**
   * Lets the commit use the space that a nearly full TiKV reserves, as one that mainly deletes
   * always may. It is for the small writes that deletions depend on. etcd has no reserve.
   */
  public void useReserve() {
    session.useReserve();
  }

  /**
   * Whether this many more keys, of this size with their values, stay within {@link KvLimits}. A
   * put, delete or guard past them throws INVALID and leaves the transaction as it was.
   */
  public boolean hasRoom(int keys, long bytes) {
    KvLimits limits = store.limits();
    return keys <= limits.maxKeys() - mutations.size() && bytes <= limits.maxBytes() - sizeBytes;
  }

  /**
   * Ends the transaction, and returns once its writes are durable and visible to every client. One
   * that wrote nothing took effect at its snapshot: it sends nothing, and checks no guard.
   *
   * @throws KvConflictException if it has to be run again
   * @throws FxfsException NO_SPACE if the cluster is full; IO if it does not answer within the
   *     time-out, and only then may the writes have been applied, or be applied later
   */
  public void commit() {
    requireActive();
    ended = true;
    if (mutations.values().stream().allMatch(mutation -> mutation.kind() == Kind.GUARD)) {
      return;
    }
    store.call(
        deadline -> {
          session.commit(List.copyOf(mutations.values()), deadline);
          return true;
        });
    store.countCommit();
  }

  private void write(Kind kind, byte[] key, byte[] value) {
    KvMutation old = mutations.get(key);
    add(new KvMutation(kind, key, value, old != null && old.guarded()));
  }

  private void add(KvMutation mutation) {
    requireActive();
    KvMutation old = mutations.get(mutation.key());
    int growth = mutation.sizeBytes() - (old == null ? prefix.length : old.sizeBytes());
    if (!hasRoom(old == null ? 1 : 0, growth)) {
      KvLimits limits = store.limits();
      throw new FxfsException(
          ErrorCode.INVALID,
          "%s: a transaction holds at most %d keys and %d bytes"
              .formatted(store.url(), limits.maxKeys(), limits.maxBytes()));
    }
    mutations.put(mutation.key(), mutation);
    sizeBytes += growth;
  }

  private List<KvEntry> scanRange(byte[] from, byte[] to, int limit, boolean keysOnly) {
    requireActive();
    if (limit < 1 || limit > KvLimits.MAX_SCAN_ROWS) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "a scan returns 1 to " + KvLimits.MAX_SCAN_ROWS + " rows, not " + limit);
    }
    if (KvKeys.ORDER.compare(from, to) >= 0) {
      return List.of();
    }
    byte[] start = KvKeys.concat(prefix, from);
    byte[] end = KvKeys.concat(prefix, to);
    Collection<KvMutation> own = mutations.subMap(start, end).values();
    // Each of this transaction's deletions may hide one of the rows that arrive.
    int wanted = limit + (int) own.stream().filter(each -> each.kind() == Kind.DELETE).count();
    NavigableMap<byte[], byte[]> rows = new TreeMap<>(KvKeys.ORDER);
    for (KvEntry row :
        store.call(deadline -> session.scan(start, end, wanted, keysOnly, deadline))) {
      rows.put(row.key(), row.value());
    }
    for (KvMutation mutation : own) {
      if (mutation.kind() == Kind.PUT) {
        rows.put(mutation.key(), keysOnly ? NO_VALUE : mutation.value().clone());
      } else if (mutation.kind() == Kind.DELETE) {
        rows.remove(mutation.key());
      }
    }
    return rows.entrySet().stream()
        .limit(limit)
        .map(row -> new KvEntry(withoutPrefix(row.getKey()), row.getValue()))
        .toList();
  }

  private byte[] checked(byte[] key) {
    if (key.length == 0 || key.length > KvLimits.MAX_KEY_BYTES) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "a key has 1 to " + KvLimits.MAX_KEY_BYTES + " bytes, not " + key.length);
    }
    return KvKeys.concat(prefix, key);
  }

  private byte[] withoutPrefix(byte[] key) {
    return Arrays.copyOfRange(key, prefix.length, key.length);
  }

  private void requireActive() {
    if (ended) {
      throw new IllegalStateException("the transaction has ended");
    }
  }
}
