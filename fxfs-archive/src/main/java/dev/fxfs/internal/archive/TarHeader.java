package dev.fxfs.internal.archive;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.math.BigInteger;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A header record of any dialect, read as GNU tar reads it. Writers leave all sorts of things in
 * the fields that they do not use, so each is decoded only when it is asked for. A malformed number
 * throws {@link IllegalArgumentException}.
 *
 * <pre>
 * | name 100 | mode 8 | uid 8 | gid 8 | size 12 | mtime 12 | checksum 8 | type 1 | link 100 |
 * | magic 8 | user 32 | group 32 | major 8 | minor 8 | prefix 155, or a sparse map | 12 |
 * </pre>
 */
final class TarHeader {
  private static final int CHECKSUM_AT = 148;
  private static final int PREFIX_AT = 345;
  private static final int LONG_NUMBER_BYTES = 12;

  /**
   * Where a record has ranges of a sparse file, each an offset and a length.
   *
   * @param moreAt the flag that says whether a further record of ranges follows
   */
  record Ranges(int at, int count, int moreAt) {
    static final Ranges IN_GNU_HEADER = new Ranges(386, 4, 482);
    static final Ranges IN_STAR_HEADER = new Ranges(356, 4, 355);
    static final Ranges IN_EXTENSION = new Ranges(0, 21, 504);

    long offsetBytes(byte[] record, int range) {
      return number(record, at + 2 * range * LONG_NUMBER_BYTES, LONG_NUMBER_BYTES);
    }

    long lengthBytes(byte[] record, int range) {
      return number(record, at + (2 * range + 1) * LONG_NUMBER_BYTES, LONG_NUMBER_BYTES);
    }
  }

  private final byte[] record;

  TarHeader(byte[] record) {
    this.record = record;
  }

  /** Whether a whole record lies at the offset and has its checksum, which some add up signed. */
  static boolean isAt(byte[] bytes, int offset) {
    if (bytes.length - offset < TarReader.RECORD_BYTES) {
      return false;
    }
    long signed = 0;
    long unsigned = 0;
    for (int i = 0; i < TarReader.RECORD_BYTES; i++) {
      byte value = i >= CHECKSUM_AT && i < CHECKSUM_AT + 8 ? (byte) ' ' : bytes[offset + i];
      signed += value;
      unsigned += value & 0xff;
    }
    try {
      long stored = number(bytes, offset + CHECKSUM_AT, 8);
      return stored > 0 && (stored == unsigned || stored == signed);
    } catch (IllegalArgumentException notANumber) {
      return false;
    }
  }

  /** Has one character for each byte. */
  String name() {
    String prefix = isPosix() ? text(PREFIX_AT, 155) : "";
    return prefix.isEmpty() ? text(0, 100) : prefix + "/" + text(0, 100);
  }

  int mode() {
    return (int) number(record, 100, 8);
  }

  long uid() {
    return number(record, 108, 8);
  }

  long gid() {
    return number(record, 116, 8);
  }

  long sizeBytes() {
    return number(record, 124, LONG_NUMBER_BYTES);
  }

  long modifySeconds() {
    return number(record, 136, LONG_NUMBER_BYTES);
  }

  char type() {
    return (char) (record[156] & 0xff);
  }

  String linkName() {
    return text(157, 100);
  }

  long major() {
    return number(record, 329, 8);
  }

  long minor() {
    return number(record, 337, 8);
  }

  /** For the type 'S': the file's size with its holes. */
  long realSizeBytes() {
    return number(record, isStar() ? 452 : 483, LONG_NUMBER_BYTES);
  }

  /** For the type 'S'. Null if all ranges are in further records, as later star writes them. */
  @Nullable Ranges ranges() {
    if (!isStar()) {
      return Ranges.IN_GNU_HEADER;
    }
    boolean hasRanges = record[PREFIX_AT] == 0 && record[Ranges.IN_STAR_HEADER.at() + 10] != 0;
    return hasRanges ? Ranges.IN_STAR_HEADER : null;
  }

  private boolean isPosix() {
    return text(257, 6).equals("ustar");
  }

  /** Star ends its prefix early, for two more times. */
  private boolean isStar() {
    return isPosix() && text(476, 24).matches("[0-7].{10} [0-7].{10} ");
  }

  private String text(int at, int length) {
    int end = at;
    while (end < at + length && record[end] != 0) {
      end++;
    }
    return new String(record, at, end - at, ISO_8859_1);
  }

  /** Octal up to a blank or a NUL, or in base 256 if the first bit is set. Empty counts as 0. */
  private static long number(byte[] bytes, int at, int length) {
    int end = at + length;
    if (bytes[at] < 0) {
      byte[] digits = Arrays.copyOfRange(bytes, at, end);
      digits[0] = digits[0] == (byte) 0x80 ? 0 : digits[0];
      BigInteger value = new BigInteger(digits);
      if (value.bitLength() >= Long.SIZE) {
        throw new IllegalArgumentException("a number in a header is too large");
      }
      return value.longValue();
    }
    // In old archives, the NUL of a field that was full may have spilled into the next.
    int next = bytes[at] == 0 ? at + 1 : at;
    while (next < end && Character.isWhitespace(bytes[next])) {
      next++;
    }
    long value = 0;
    while (next < end && bytes[next] >= '0' && bytes[next] <= '7') {
      value = 8 * value + bytes[next++] - '0';
    }
    if (next < end && bytes[next] != 0 && !Character.isWhitespace(bytes[next])) {
      throw new IllegalArgumentException("a number in a header is malformed");
    }
    return value;
  }
}
