package dev.fxfs.internal.lsm;

/**
 * A key with its value. Keys sort as unsigned bytes, and an empty value is a tombstone.
 *
 * @param sequence the sequence of the newest put that went into the value
 */
public record Item(byte[] key, byte[] value, long sequence) {
  /** The longest key. With the longest value, it bounds what reading one block may allocate. */
  public static final int MAX_KEY_BYTES = 1024;

  /** The longest value, whether put or merged. */
  public static final int MAX_VALUE_BYTES = 128 * 1024;

  private static final byte[] TOMBSTONE = new byte[0];

  /** The value that deletes a key. */
  public static byte[] tombstone() {
    return TOMBSTONE;
  }

  public boolean isTombstone() {
    return value.length == 0;
  }

  /** Refuses lengths that could be written to a layer file but not read back. */
  static void checkLengths(byte[] key, byte[] value) {
    if (key.length == 0 || key.length > MAX_KEY_BYTES || value.length > MAX_VALUE_BYTES) {
      throw new IllegalArgumentException(
          "a tree cannot hold a key of " + key.length + " bytes with a value of " + value.length);
    }
  }
}
