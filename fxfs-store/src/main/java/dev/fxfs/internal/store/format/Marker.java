package dev.fxfs.internal.store.format;

/** The value of a record whose key holds all the information. It is only a tag. */
public final class Marker {
  private Marker() {}

  public static byte[] encode() {
    return new byte[] {Tag.MARKER};
  }

  public static void verify(byte[] value) {
    Tag.expect(Tag.MARKER, value).expectEnd();
  }
}
