package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;

/** The layout of an extended attribute's value: the tag, then the bytes. */
public final class XattrValue {
  private XattrValue() {}

  public static byte[] encode(byte[] value) {
    return Tag.start(Tag.XATTR, false, value.length + 1).raw(value).toArray();
  }

  public static byte[] decode(byte[] record) {
    ByteReader in = Tag.expect(Tag.XATTR, record);
    return in.raw(in.remaining());
  }
}
