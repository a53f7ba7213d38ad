package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.Keys;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A transaction's sealed values. No key is fetched twice, and those that are {@linkplain #want
 * wanted} travel with the next one that is needed. One thread.
 */
final class Records {
  static final byte[] EMPTY = {};

  private final KvTransaction kv;

  /** An empty value stands for a key that is missing. */
  private final Map<byte[], byte[]> known = new TreeMap<>(Keys.ORDER);

  private final Set<byte[]> wanted = new TreeSet<>(Keys.ORDER);
  private boolean hasSnapshot;

  Records(KvTransaction kv) {
    this.kv = kv;
  }

  /** As {@link KvStore#transact}. */
  @CanIgnoreReturnValue
  static <T extends @Nullable Object> T transact(KvStore store, Function<Records, T> work) {
    return store.transact(kv -> work.apply(new Records(kv)));
  }

  static void run(KvStore store, Consumer<Records> work) {
    store.run(kv -> work.accept(new Records(kv)));
  }

  /** Hands over a range in pages, each from a snapshot of its own. */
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
      next = Keys.after(page.get(rows - 1).key());
    }
  }

  boolean hasSnapshot() {
    return hasSnapshot;
  }

  void want(byte[] key) {
    if (!known.containsKey(key)) {
      wanted.add(key);
    }
  }

  boolean exists(byte[] key) {
    return fetch(key).length > 0;
  }

  <T> @Nullable T get(byte[] key, Function<ByteReader, T> decoder) {
    byte[] value = fetch(key);
    return value.length == 0 ? null : Seal.decode(key, value, decoder);
  }

  /** Null for a damaged value too. */
  <T> @Nullable T getIfWhole(byte[] key, Function<ByteReader, T> decoder) {
    return Seal.ifWhole(() -> get(key, decoder));
  }

  boolean isDamaged(byte[] key, Function<ByteReader, Object> decoder) {
    return exists(key) && getIfWhole(key, decoder) == null;
  }

  /** Whether a key starts with the scope's prefix and this number. */
  boolean hasAny(Scope scope, long first) {
    return !scanKeys(scope.key(first), scope.end(first), 1).isEmpty();
  }

  /** The payload, which the caller leaves unchanged. */
  @Nullable ByteBuffer bytes(byte[] key) {
    byte[] value = fetch(key);
    return value.length == 0 ? null : Seal.unwrap(key, value);
  }

  /** Frees the memory of a value that will not be needed again. */
  void drop(byte[] key) {
    known.remove(key);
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
    byte[] value = Seal.wrap(key, payload);
    kv.put(key, value);
    learn(key, value);
  }

  void putNumber(byte[] key, long number) {
    put(key, new ByteWriter(Long.BYTES).varint(number).toArray());
  }

  void delete(byte[] key) {
    kv.delete(key);
    learn(key, EMPTY);
  }

  void guard(byte[] key) {
    kv.guard(key);
  }

  /** For keys without values, which are far from filling a transaction's bytes. */
  boolean hasRoom(int keys) {
    return kv.hasRoom(keys, 0);
  }

  void useReserve() {
    kv.useReserve();
  }

  void commit() {
    kv.commit();
  }

  private void learn(byte[] key, byte[] value) {
    known.put(key, value);
    wanted.remove(key);
  }

  private byte[] fetch(byte[] key) {
    if (!known.containsKey(key)) {
      wanted.add(key);
      hasSnapshot = true;
      Map<byte[], byte[]> found = kv.getAll(wanted);
      wanted.forEach(each -> known.put(each, found.getOrDefault(each, EMPTY)));
      wanted.clear();
    }
    return known.getOrDefault(key, EMPTY);
  }
}
