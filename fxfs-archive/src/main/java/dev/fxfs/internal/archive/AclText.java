package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Converts between an ACL as Linux stores it and the text that tar archives carry. */
final class AclText {
  private static final int VERSION = 2;
  private static final int ENTRY_BYTES = 8;
  private static final int NO_ID = -1;

  /** Indexed by the position of the bit in an entry's tag. */
  private static final List<String> KINDS =
      List.of("user", "user", "group", "group", "mask", "other");

  private static final int NAMED_USER = 2;
  private static final int NAMED_GROUP = 8;

  /** The star archiver puts the numeric id last, after the name. */
  private static final Pattern LINE =
      Pattern.compile("(u|g|m|o)[a-z]*:(?:([^:]*):)?([-rwx]{1,3})(?::(\\d{1,10}))?");

  private record Line(int tag, int permissions, long id) {}

  private AclText() {}

  static String format(byte[] acl) {
    ByteBuffer in = ByteBuffer.wrap(acl).order(ByteOrder.LITTLE_ENDIAN).position(Integer.BYTES);
    StringBuilder text = new StringBuilder();
    while (in.remaining() >= ENTRY_BYTES) {
      int tag = in.getShort();
      int permissions = in.getShort();
      String id = Integer.toUnsignedString(in.getInt());
      text.append(KINDS.get(Integer.numberOfTrailingZeros(tag))).append(':');
      text.append(tag == NAMED_USER || tag == NAMED_GROUP ? id : "").append(':');
      for (int i = 0; i < 3; i++) {
        text.append((permissions & (4 >> i)) == 0 ? '-' : "rwx".charAt(i));
      }
      text.append('\n');
    }
    return text.toString();
  }

  /** Throws if the text is malformed, or names an account that this machine lacks. */
  static byte[] parse(String text, TarSource.Accounts accounts) {
    List<Line> lines = new ArrayList<>();
    for (String line : text.replaceAll("#[^\n]*", "").split("[,\n]", -1)) {
      if (!line.isBlank()) {
        lines.add(parseLine(line.strip(), accounts));
      }
    }
    lines.sort(Comparator.comparingInt(Line::tag).thenComparingLong(Line::id));
    ByteBuffer out = ByteBuffer.allocate(Integer.BYTES + ENTRY_BYTES * lines.size());
    out.order(ByteOrder.LITTLE_ENDIAN).putInt(VERSION);
    for (Line line : lines) {
      out.putShort((short) line.tag()).putShort((short) line.permissions()).putInt((int) line.id());
    }
    return out.array();
  }

  private static Line parseLine(String line, TarSource.Accounts accounts) {
    Matcher parts = LINE.matcher(line);
    if (!parts.matches()) {
      throw new FxfsException(
          ErrorCode.INVALID, "'" + Printable.of(line) + "' is not an ACL's entry");
    }
    int permissions = 0;
    for (int i = 0; i < 3; i++) {
      permissions |= parts.group(3).indexOf("rwx".charAt(i)) < 0 ? 0 : 4 >> i;
    }
    int tag = 1 << "u-g-mo".indexOf(parts.group(1));
    String name = Objects.requireNonNullElse(parts.group(2), "");
    if (name.isEmpty() || tag > NAMED_GROUP) {
      return new Line(tag, permissions, NO_ID);
    }
    String account = Objects.requireNonNullElse(parts.group(4), name);
    return new Line(2 * tag, permissions, accounts.idOf(account, 2 * tag == NAMED_GROUP));
  }
}
