package dev.fxfs.internal.device;

import java.util.Arrays;

/** A growing array that encoders append to; {@link ByteReader} undoes each method. One thread. */
public final class ByteWriter {
  private static final int MAX_VARINT_BYTES = 10;

  private byte[] bytes;
  private int length;

  public ByteWriter(int expectedBytes) {
    bytes = new byte[expectedBytes];
  }

  public ByteWriter u8(int value) {
    reserve(1);
    bytes[length++] = (byte) value;
    return this;
  }

  /** Four bytes, big-endian. */
  public ByteWriter u32(int value) {
    return bigEndian(value, Integer.BYTES);
  }

  /** Eight bytes, big-endian. */
  public ByteWriter u64(long value) {
    return bigEndian(value, Long.BYTES);
  }

  /** Unsigned LEB128: seven bits a byte, lowest first. */
  public ByteWriter varint(long value) {
    if ((value & ~0x7fL) == 0) {
      return u8((int) value);
    }
    reserve(MAX_VARINT_BYTES);
    long rest = value;
    while ((rest & ~0x7fL) != 0) {
      bytes[length++] = (byte) (rest | 0x80);
      rest >>>= 7;
    }
    bytes[length++] = (byte) rest;
    return this;
  }

  /** A zigzag-coded {@link #varint}, so that small negative numbers stay short. */
  public ByteWriter signedVarint(long value) {
    return varint((value << 1) ^ (value >> 63));
  }

  /** A count of bytes, then that many, big-endian: encodings sort as the unsigned numbers do. */
  public ByteWriter ordered(long value) {
    int count = (Long.SIZE + 7 - Long.numberOfLeadingZeros(value)) / 8;
    return u8(count).bigEndian(value, count);
  }

  public ByteWriter raw(byte[] from) {
    return raw(from, 0, from.length);
  }

  public ByteWriter raw(byte[] from, int offset, int count) {
    reserve(count);
    System.arraycopy(from, offset, bytes, length, count);
    length += count;
    return this;
  }

  /** The length as a {@link #varint}, then the bytes. */
  public ByteWriter sized(byte[] from) {
    return varint(from.length).raw(from);
  }

  public int length() {
    return length;
  }

  /** The backing array, valid up to {@link #length} and until the next append. */
  public byte[] array() {
    return bytes;
  }

  public byte[] toArray() {
    return Arrays.copyOf(bytes, length);
  }

  public void clear() {
    length = 0;
  }

  private ByteWriter bigEndian(long value, int count) {
    reserve(count);
    for (int shift = (count - 1) * 8; shift >= 0; shift -= 8) {
      bytes[length++] = (byte) (value >> shift);
    }
    return this;
  }

  private void reserve(int count) {
    if (count > bytes.length - length) {
      bytes = Arrays.copyOf(bytes, Math.max(bytes.length * 2, length + count));
    }
  }
}
