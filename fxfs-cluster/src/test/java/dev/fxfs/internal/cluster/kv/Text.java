package dev.fxfs.internal.cluster.kv;

import java.nio.charset.StandardCharsets;
import java.util.List;

/** Keys and values as text, one character to a byte. */
public final class Text {
  private Text() {}

  public static byte[] bytes(String text) {
    return text.getBytes(StandardCharsets.ISO_8859_1);
  }

  /** Null for null. */
  public static String text(byte[] bytes) {
    return bytes == null ? null : new String(bytes, StandardCharsets.ISO_8859_1);
  }

  public static String get(KvStore store, String key) {
    return store.transact(transaction -> text(transaction.get(bytes(key))));
  }

  /** Puts keys and values, given in turn, in one transaction. */
  public static void put(KvStore store, String... keysAndValues) {
    store.run(
        transaction -> {
          for (int i = 0; i < keysAndValues.length; i += 2) {
            transaction.put(bytes(keysAndValues[i]), bytes(keysAndValues[i + 1]));
          }
        });
  }

  /** Every entry, as {@code key=value}. */
  public static List<String> all(KvTransaction transaction) {
    return rows(transaction.scan(new byte[0], KvKeys.endOf(new byte[0]), KvLimits.MAX_SCAN_ROWS));
  }

  public static List<String> rows(List<KvEntry> entries) {
    return entries.stream().map(entry -> text(entry.key()) + "=" + text(entry.value())).toList();
  }

  /** Adds to the number under a key, where a missing key counts as 0. */
  public static void add(KvTransaction transaction, String key, long amount) {
    byte[] old = transaction.get(bytes(key));
    long sum = amount + (old == null ? 0 : Long.parseLong(text(old)));
    transaction.put(bytes(key), bytes(Long.toString(sum)));
  }
}
