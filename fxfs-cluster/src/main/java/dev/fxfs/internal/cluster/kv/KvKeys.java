package dev.fxfs.internal.cluster.kv;

import java.util.Arrays;
import java.util.Comparator;

/** Keys are ordered as strings of unsigned bytes. */
public final class KvKeys {
  public static final Comparator<byte[]> ORDER = Arrays::compareUnsigned;

  private KvKeys() {}

  /**
   * The key that says what a name holds, by the magic of its frame. Whoever starts to use a name
   * writes it first, so that a replica and a shared file system never overwrite each other.
   */
  public static byte[] head() {
    return new byte[] {'h', 'e', 'a', 'd'};
  }

  /** The first key after this one, from which a scan resumes. */
  public static byte[] after(byte[] key) {
    return Arrays.copyOf(key, key.length + 1);
  }

  /** The first bound above all keys that start with the prefix, which may be empty. */
  public static byte[] endOf(byte[] prefix) {
    for (int i = prefix.length - 1; i >= 0; i--) {
      if (prefix[i] != -1) {
        byte[] end = Arrays.copyOf(prefix, i + 1);
        end[i]++;
        return end;
      }
    }
    byte[] aboveAll = new byte[KvLimits.MAX_KEY_BYTES + 1];
    Arrays.fill(aboveAll, (byte) -1);
    return aboveAll;
  }

  public static byte[] concat(byte[] head, byte[] tail) {
    byte[] whole = Arrays.copyOf(head, head.length + tail.length);
    System.arraycopy(tail, 0, whole, head.length, tail.length);
    return whole;
  }
}
