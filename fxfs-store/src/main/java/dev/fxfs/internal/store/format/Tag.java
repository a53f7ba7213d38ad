package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;

/** The first byte of every value. The high bit marks a partial value. */
final class Tag {
  static final int PARTIAL = 0x80;

  static final int OBJECT = 1;
  static final int INLINE = 2;
  static final int CHUNK = 3;
  static final int ENTRY = 4;
  static final int MARKER = 5;
  static final int USAGE = 6;
  static final int MANIFEST = 7;
  static final int VOLUME = 8;
  static final int REGION = 9;
  static final int XATTR = 10;
  static final int TALLY = 11;
  static final int LIMIT = 12;
  static final int SNAPSHOT = 13;
  static final int JOB = 14;
  static final int NOTE = 15;
  static final int GATHERED = 16;

  private Tag() {}

  static int of(byte[] value) {
    return value[0] & 0x7f;
  }

  static boolean isPartial(byte[] value) {
    return value.length > 0 && (value[0] & PARTIAL) != 0;
  }

  static ByteWriter start(int tag, boolean partial, int expectedBytes) {
    return new ByteWriter(expectedBytes).u8(partial ? tag | PARTIAL : tag);
  }

  /** A reader of what follows the tag, which must be {@code tag}. */
  static ByteReader expect(int tag, byte[] value) {
    ByteReader in = new ByteReader(value);
    int found = in.u8() & ~PARTIAL;
    if (found != tag) {
      throw FxfsException.corrupt("a record has type " + found + " in place of " + tag);
    }
    return in;
  }
}
