package dev.fxfs.internal.s3.device;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Keeps the values that were used last, up to a number of bytes. Thread-safe. */
final class BoundedCache<K, V> {
  private record Sized<V>(V value, int bytes) {}

  private final long maxBytes;

  @GuardedBy("this")
  private final Map<K, Sized<V>> entries = new LinkedHashMap<>(16, 0.75f, true);

  @GuardedBy("this")
  private long bytes;

  BoundedCache(long maxBytes) {
    this.maxBytes = maxBytes;
  }

  synchronized @Nullable V get(K key) {
    Sized<V> entry = entries.get(key);
    return entry == null ? null : entry.value();
  }

  synchronized void put(K key, V value, int valueBytes) {
    remove(key);
    entries.put(key, new Sized<>(value, valueBytes));
    bytes += valueBytes;
    while (bytes > maxBytes) {
      remove(entries.keySet().iterator().next());
    }
  }

  synchronized void remove(K key) {
    Sized<V> entry = entries.remove(key);
    bytes -= entry == null ? 0 : entry.bytes();
  }
}
