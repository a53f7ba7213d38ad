package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.util.HexFormat;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Names a pack's objects.
 *
 * @param number counts the packs of a device. Writers that race may use the same one
 * @param writer random for each opening
 */
record PackName(long number, long writer) {
  static final String PREFIX = "packs/";
  static final String COPY = ".copy";

  /** Only the first state has lower numbers. A higher one proves that there has been a head. */
  static final long FIRST_AFTER_A_HEAD = 1 << 16;

  private static final Pattern KEY =
      Pattern.compile(PREFIX + "([0-9a-f]{10})-([0-9a-f]{16})(\\.copy)?");

  /** The pack that an object belongs to, if any. */
  static @Nullable PackName ofKey(String key) {
    Matcher parts = KEY.matcher(key);
    return parts.matches()
        ? new PackName(
            Long.parseLong(parts.group(1), 16), Long.parseUnsignedLong(parts.group(2), 16))
        : null;
  }

  static PackName decode(ByteReader in) {
    return new PackName(in.varintUpTo(TableKey.MAX_INDEX), in.u64());
  }

  ByteWriter encode(ByteWriter out) {
    return out.varint(number).u64(writer);
  }

  String key() {
    return PREFIX
        + HexFormat.of().toHexDigits(number, 10)
        + "-"
        + HexFormat.of().toHexDigits(writer);
  }
}
