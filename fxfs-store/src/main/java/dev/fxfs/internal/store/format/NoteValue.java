package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.FxfsException;

/** The layout of a note: the tag, then bytes that only its owner understands. */
public final class NoteValue {
  public static final int MAX_BYTES = 4096;

  private NoteValue() {}

  public static byte[] encode(byte[] note) {
    return Tag.start(Tag.NOTE, false, note.length + 1).raw(note).toArray();
  }

  public static byte[] decode(byte[] value) {
    ByteReader in = Tag.expect(Tag.NOTE, value);
    if (in.remaining() > MAX_BYTES) {
      throw FxfsException.corrupt("a note is too long");
    }
    return in.raw(in.remaining());
  }
}
