package dev.fxfs.internal.posix.backend;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** The name of a directory entry: 1 to 255 bytes without NUL or slash, in no set encoding. */
public final class Name implements Comparable<Name> {
  /** Linux's NAME_MAX. */
  public static final int MAX_BYTES = 255;

  private final byte[] bytes;

  private Name(byte[] bytes) {
    this.bytes = bytes;
    if (bytes.length > MAX_BYTES) {
      throw new FxfsException(
          ErrorCode.NAME_TOO_LONG,
          "a name has " + bytes.length + " bytes, and the limit is " + MAX_BYTES);
    }
    if (!isValid(bytes)) {
      throw new FxfsException(ErrorCode.INVALID, "'" + this + "' cannot be a name");
    }
  }

  /** Copies the bytes. Throws NAME_TOO_LONG or INVALID if they cannot be a name. */
  public static Name of(byte[] bytes) {
    return new Name(bytes.clone());
  }

  /** The text's UTF-8 bytes. */
  public static Name of(String text) {
    return new Name(text.getBytes(StandardCharsets.UTF_8));
  }

  /** Copies a range of the buffer and leaves its position alone. */
  public static Name of(ByteBuffer buffer, int offset, int lengthBytes) {
    byte[] bytes = new byte[lengthBytes];
    buffer.get(offset, bytes);
    return new Name(bytes);
  }

  public static boolean isValid(byte[] bytes) {
    for (byte b : bytes) {
      if (b == 0 || b == '/') {
        return false;
      }
    }
    int length = bytes.length;
    return length > 0
        && length <= MAX_BYTES
        && !(length <= 2 && bytes[0] == '.' && bytes[length - 1] == '.');
  }

  public int length() {
    return bytes.length;
  }

  /** Returns a copy. */
  public byte[] toBytes() {
    return bytes.clone();
  }

  /** Puts the bytes at the buffer's position and advances it. */
  public void writeTo(ByteBuffer buffer) {
    buffer.put(bytes);
  }

  @Override
  public int compareTo(Name other) {
    return Arrays.compareUnsigned(bytes, other.bytes);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Name name && Arrays.equals(bytes, name.bytes);
  }

  @Override
  public int hashCode() {
    return Arrays.hashCode(bytes);
  }

  /** The name, escaped for a message. */
  @Override
  public String toString() {
    return Printable.of(bytes);
  }
}
