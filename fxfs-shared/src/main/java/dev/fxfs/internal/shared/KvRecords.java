package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A transaction whose values have checksums. It fetches no key twice, and fetches the {@linkplain
 * #prefetch prefetched} keys together with the next one that is read. One thread.
 */
final class KvRecords {
  static final byte[] EMPTY = {};

  private final KvTransaction kv;

  /** An empty value stands for a key that is missing. */
  private final Map<byte[], byte[]> cache = new TreeMap<>(KvKeys.ORDER);

  private final Set<byte[]> queued = new TreeSet<>(KvKeys.ORDER);
  private boolean hasSnapshot;

  KvRecords(KvTransaction kv) {
    this.kv = kv;
  }

  /** As {@link KvStore#transact}. */
  @CanIgnoreReturnValue
  static <T extends @Nullable Object> T transact(KvStore store, Function<KvRecords, T> work) {
    return store.transact(kv -> work.apply(new KvRecords(kv)));
  }

  static void run(KvStore store, Consumer<KvRecords> work) {
    store.run(kv -> work.accept(new KvRecords(kv)));
  }

  /** Visits a range in pages, each read from its own snapshot. */
  static void forEachPage(
      KvStore store,
      byte[] from,
      byte[] to,
      int rows,
      boolean keysOnly,
      Consumer<List<KvEntry>> visitor) {
    byte[] next = from;
    while (true) {
      byte[] start = next;
      List<KvEntry> page =
          store.transact(
              kv ->
                  keysOnly
                      ? kv.scanKeys(start, to, rows).stream()
                          .map(key -> new KvEntry(key, EMPTY))
                          .toList()
                      : kv.scan(start, to, rows));
      visitor.accept(page);
      if (page.size() < rows) {
        return;
      }
      next = KvKeys.after(page.get(rows - 1).key());
    }
  }

  boolean hasSnapshot() {
    return hasSnapshot;
  }

  void prefetch(byte[] key) {
    if (!cache.containsKey(key)) {
      queued.add(key);
    }
  }

  boolean isCached(byte[] key) {
    return cache.containsKey(key) || kv.isCached(key);
  }

  boolean exists(byte[] key) {
    return fetch(key).length > 0;
  }

  <T> @Nullable T get(byte[] key, Function<ByteReader, T> decoder) {
    byte[] value = fetch(key);
    return value.length == 0 ? null : ValueChecksum.decode(key, value, decoder);
  }

  /** Null for a damaged value too. */
  <T> @Nullable T getIfIntact(byte[] key, Function<ByteReader, T> decoder) {
    return ValueChecksum.ifIntact(() -> get(key, decoder));
  }

  /** Returns {@code otherwise} for a value that is missing or damaged. */
  <T> T getOrElse(byte[] key, Function<ByteReader, T> decoder, T otherwise) {
    return Objects.requireNonNullElse(getIfIntact(key, decoder), otherwise);
  }

  boolean isDamaged(byte[] key, Function<ByteReader, Object> decoder) {
    return exists(key) && getIfIntact(key, decoder) == null;
  }

  /** Whether a key starts with the kind's prefix and this number. */
  boolean hasAny(KeyKind kind, long first) {
    return !scanKeys(kind.key(first), kind.end(first), 1).isEmpty();
  }

  /** The payload, which the caller must not change. */
  @Nullable ByteBuffer bytes(byte[] key) {
    byte[] value = fetch(key);
    return value.length == 0 ? null : ValueChecksum.unwrap(key, value);
  }

  /** Frees the memory of a value that will not be needed again. */
  void evict(byte[] key) {
    cache.remove(key);
  }

  List<KvEntry> scan(byte[] from, byte[] to, int limit) {
    hasSnapshot = true;
    return kv.scan(from, to, limit);
  }

  List<byte[]> scanKeys(byte[] from, byte[] to, int limit) {
    hasSnapshot = true;
    return kv.scanKeys(from, to, limit);
  }

  void put(byte[] key, byte[] payload) {
    byte[] value = ValueChecksum.wrap(key, payload);
    kv.put(key, value);
    cachePut(key, value);
  }

  void putNumber(byte[] key, long number) {
    put(key, new ByteWriter(Long.BYTES).varint(number).toArray());
  }

  void delete(byte[] key) {
    kv.delete(key);
    cachePut(key, EMPTY);
  }

  void guard(byte[] key) {
    kv.guard(key);
  }

  /** Checks only the number of keys, since keys without values cannot reach the size limit. */
  boolean hasRoom(int keys) {
    return kv.hasRoom(keys, 0);
  }

  void useReserve() {
    kv.useReserve();
  }

  void commit() {
    kv.commit();
  }

  private void cachePut(byte[] key, byte[] value) {
    cache.put(key, value);
    queued.remove(key);
  }

  private byte[] fetch(byte[] key) {
    if (!cache.containsKey(key)) {
      queued.add(key);
      hasSnapshot = true;
      // A key that turns out not to be needed must not cost a request.
      List<byte[]> keys = kv.isCached(key) ? List.of(key) : List.copyOf(queued);
      Map<byte[], byte[]> found = kv.getAll(keys);
      keys.forEach(each -> cachePut(each, found.getOrDefault(each, EMPTY)));
    }
    return cache.getOrDefault(key, EMPTY);
  }
}
