package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.lsm.Item;
import org.jspecify.annotations.Nullable;

/**
 * A count of things and of their bytes, or as a partial value a change to both. A complete value of
 * all zeros is stored as a tombstone.
 *
 * <pre>
 * | tag | count signed | bytes signed |
 * </pre>
 */
public record CountAndBytes(long count, long bytes) {
  public static final CountAndBytes NONE = new CountAndBytes(0, 0);

  public CountAndBytes plus(CountAndBytes other) {
    return new CountAndBytes(count + other.count, bytes + other.bytes);
  }

  public byte[] encode(boolean partial) {
    if (!partial && count == 0 && bytes == 0) {
      return Item.tombstone();
    }
    return Tag.start(Tag.TALLY, partial, 24).signedVarint(count).signedVarint(bytes).toArray();
  }

  public static CountAndBytes decode(byte @Nullable [] value) {
    if (value == null || value.length == 0) {
      return NONE;
    }
    ByteReader in = Tag.expect(Tag.TALLY, value);
    CountAndBytes tally = new CountAndBytes(in.signedVarint(), in.signedVarint());
    in.expectEnd();
    return tally;
  }

  static byte[] merge(byte[] newer, byte[] older) {
    return decode(older).plus(decode(newer)).encode(Tag.isPartial(older));
  }
}
