package dev.fxfs.internal.lsm;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Key ranges, and the prefix compression that data blocks and indexes share. */
final class LayerKeys {
  /** Sorts before every key. */
  static final byte[] LOWEST = new byte[0];

  private LayerKeys() {}

  /** Whether a key lies at or after the end of a range. A null end means no upper bound. */
  static boolean isPastEnd(byte[] key, byte @Nullable [] toExclusive) {
    return toExclusive != null && Arrays.compareUnsigned(key, toExclusive) >= 0;
  }

  /** Writes how many bytes a key shares with the one before, how many follow, and those. */
  static void write(ByteWriter out, byte[] previous, byte[] key) {
    int mismatch = Arrays.mismatch(previous, key);
    int shared = mismatch < 0 ? key.length : mismatch;
    out.varint(shared).varint(key.length - shared).raw(key, shared, key.length - shared);
  }

  /** Undoes {@link #write}; {@code bytes} is the array under {@code in}. */
  static byte[] read(ByteReader in, byte[] bytes, byte[] previous) {
    int shared = in.count(previous.length);
    int suffixBytes = in.count(Item.MAX_KEY_BYTES - shared);
    in.skip(suffixBytes);
    byte[] key = Arrays.copyOf(previous, shared + suffixBytes);
    System.arraycopy(bytes, in.position() - suffixBytes, key, shared, suffixBytes);
    return key;
  }
}
