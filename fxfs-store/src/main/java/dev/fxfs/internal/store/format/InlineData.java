package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.FxfsException;

/**
 * The layout of data that lives in its record: the tag, then the bytes, which an encrypted volume
 * encrypts. The rest reads as zeros.
 */
public final class InlineData {
  /**
   * A record is written twice, to the journal and to a layer. Above half a block, that costs more
   * than a block of its own.
   */
  public static final int MAX_BYTES = 2048;

  private InlineData() {}

  public static byte[] encode(byte[] data) {
    return Tag.start(Tag.INLINE, false, data.length + 1).raw(data).toArray();
  }

  public static byte[] decode(byte[] value) {
    ByteReader in = Tag.expect(Tag.INLINE, value);
    if (in.remaining() > MAX_BYTES + AuthTags.BYTES_EACH) {
      throw FxfsException.corrupt("inline data is too long");
    }
    return in.raw(in.remaining());
  }
}
