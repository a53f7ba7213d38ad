package dev.fxfs.internal.device;

import java.util.Arrays;

/**
 * Parses what {@link ByteWriter} wrote. Every length is checked before use, so damaged input gives
 * {@link ErrorCode#CORRUPT} and never a large allocation. One thread.
 */
public final class ByteReader {
  private final byte[] bytes;
  private final int end;
  private int position;

  public ByteReader(byte[] bytes) {
    this(bytes, 0, bytes.length);
  }

  public ByteReader(byte[] bytes, int start, int end) {
    if (start < 0 || start > end || end > bytes.length) {
      throw FxfsException.corrupt("a record lies outside its block");
    }
    this.bytes = bytes;
    this.position = start;
    this.end = end;
  }

  public int u8() {
    require(1);
    return bytes[position++] & 0xff;
  }

  public int u32() {
    return (int) bigEndian(Integer.BYTES);
  }

  public long u64() {
    return bigEndian(Long.BYTES);
  }

  public long varint() {
    return position < end && bytes[position] >= 0 ? bytes[position++] : longVarint();
  }

  private long longVarint() {
    long value = 0;
    for (int shift = 0; shift < Long.SIZE; shift += 7) {
      int next = u8();
      value |= (long) (next & 0x7f) << shift;
      if (next < 0x80) {
        return value;
      }
    }
    throw FxfsException.corrupt("a number is too long");
  }

  /** A {@link #varint} from zero to {@code max}. */
  public long varintUpTo(long max) {
    long value = varint();
    if (value < 0 || value > max) {
      throw FxfsException.corrupt(
          "the number " + Long.toUnsignedString(value) + " is above its limit of " + max);
    }
    return value;
  }

  /** A {@link #varint} from zero to {@code max}. */
  public int count(int max) {
    return (int) varintUpTo(max);
  }

  public long signedVarint() {
    long zigzag = varint();
    return (zigzag >>> 1) ^ -(zigzag & 1);
  }

  public long ordered() {
    int count = u8();
    if (count > Long.BYTES) {
      throw FxfsException.corrupt("a number is too long");
    }
    return bigEndian(count);
  }

  public byte[] raw(int count) {
    skip(count);
    return Arrays.copyOfRange(bytes, position - count, position);
  }

  public byte[] sized() {
    return raw(count(remaining()));
  }

  public void skip(int count) {
    require(count);
    position += count;
  }

  /** The index in the array of the next byte. */
  public int position() {
    return position;
  }

  public int remaining() {
    return end - position;
  }

  public void expectEnd() {
    if (position != end) {
      throw FxfsException.corrupt("a record has " + remaining() + " bytes too many");
    }
  }

  private long bigEndian(int count) {
    require(count);
    long value = 0;
    for (int i = 0; i < count; i++) {
      value = value << 8 | (bytes[position++] & 0xff);
    }
    return value;
  }

  private void require(int count) {
    if (count < 0 || count > end - position) {
      throw FxfsException.corrupt("a record ends too early");
    }
  }
}
