package dev.fxfs.internal.archive;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.XattrName;
import java.io.IOException;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.StringJoiner;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The records of a pax header, with one character for each byte. */
final class PaxHeader {
  static final String SPARSE_MAP = "GNU.sparse.map";

  private static final String XATTR = "SCHILY.xattr.";
  private static final Map<XattrName, String> ACLS =
      Map.of(
          XattrName.ACCESS_ACL, "SCHILY.acl.access", XattrName.DEFAULT_ACL, "SCHILY.acl.default");
  private static final int NANOS_DIGITS = 9;
  private static final Pattern TIME = Pattern.compile("-?\\d{1,18}(?!\\d)(\\.\\d{0,30})?");

  private final Map<String, String> records = new LinkedHashMap<>();

  /** Each record is its own length in decimal, a space, {@code key=value} and a newline. */
  static PaxHeader parse(String text) throws IOException {
    PaxHeader pax = new PaxHeader();
    StringJoiner ranges = new StringJoiner(",");
    for (int at = 0; at < text.length() && text.charAt(at) != 0; ) {
      int digits = at;
      while (digits < text.length() && text.charAt(digits) == ' ') {
        digits++;
      }
      int space = text.indexOf(' ', digits);
      int equals = text.indexOf('=', at);
      long end = space < 0 ? 0 : at + Long.parseLong(text, digits, space, 10);
      if (equals <= space
          || end <= equals
          || end > text.length()
          || text.charAt((int) end - 1) != '\n') {
        throw new IOException("a pax header is malformed");
      }
      String key = text.substring(space + 1, equals).stripLeading();
      String value = text.substring(equals + 1, (int) end - 1);
      pax.put(key, value);
      // The oldest sparse format repeats two keys, where the next has one list.
      if (key.equals("GNU.sparse.offset") || key.equals("GNU.sparse.numbytes")) {
        ranges.add(value);
      }
      at = (int) end;
    }
    if (ranges.length() > 0) {
      pax.put(SPARSE_MAP, ranges);
    }
    return pax;
  }

  void addAll(PaxHeader other) {
    records.putAll(other.records);
  }

  byte[] toBytes() {
    StringBuilder text = new StringBuilder();
    records.forEach(
        (key, value) -> {
          int rest = key.length() + value.length() + " =\n".length();
          int digits = Integer.toString(rest + Integer.toString(rest).length()).length();
          text.append(rest + digits).append(' ').append(key).append('=').append(value).append('\n');
        });
    return text.toString().getBytes(ISO_8859_1);
  }

  void put(String key, Object value) {
    records.put(key, value.toString());
  }

  /** An empty value counts as absent. */
  Optional<String> get(String key) {
    return Optional.ofNullable(records.get(key)).filter(value -> !value.isEmpty());
  }

  /** A path ends at its first NUL. */
  Optional<String> path(String key) {
    return get(key).map(value -> value.split("\0", 2)[0]);
  }

  Optional<Long> number(String key) {
    return get(key).map(Long::parseLong);
  }

  void putTime(String key, Timestamp time) {
    put(
        key,
        time.nanos() == 0
            ? Long.toString(time.seconds())
            : BigDecimal.valueOf(time.seconds())
                .add(BigDecimal.valueOf(time.nanos(), NANOS_DIGITS))
                .toPlainString());
  }

  /** As in GNU tar, what follows the number is ignored. */
  Optional<Timestamp> time(String key) {
    return get(key)
        .map(TIME::matcher)
        .filter(Matcher::lookingAt)
        .map(number -> new BigDecimal(number.group()))
        .map(
            time -> {
              BigDecimal seconds = time.setScale(0, RoundingMode.FLOOR);
              return new Timestamp(
                  seconds.longValue(),
                  time.subtract(seconds).movePointRight(NANOS_DIGITS).intValue());
            });
  }

  /** As GNU tar does, an ACL goes in as text too, which is what its --acls reads. */
  void putXattr(XattrName name, byte[] value) {
    String key = new String(name.toBytes(), ISO_8859_1).replace("%", "%25").replace("=", "%3D");
    put(XATTR + key, new String(value, ISO_8859_1));
    String aclKey = ACLS.get(name);
    if (aclKey != null) {
      put(aclKey, AclText.format(value));
    }
  }

  SortedMap<XattrName, byte[]> xattrs(TarSource.Accounts accounts) {
    SortedMap<XattrName, byte[]> xattrs = new TreeMap<>();
    records.forEach(
        (key, value) -> {
          if (key.startsWith(XATTR)) {
            String name = key.substring(XATTR.length()).replace("%3D", "=").replace("%25", "%");
            xattrs.put(XattrName.of(name.getBytes(ISO_8859_1)), value.getBytes(ISO_8859_1));
          }
        });
    ACLS.forEach(
        (name, key) -> {
          String text = new String(get(key).orElse("").getBytes(ISO_8859_1), UTF_8);
          // An access ACL without a mask expresses no more than the mode.
          boolean matters =
              name.equals(XattrName.ACCESS_ACL)
                  ? text.matches("(?s).*\\bm(ask)?:.*")
                  : !text.isBlank();
          if (matters && !xattrs.containsKey(name)) {
            xattrs.put(name, AclText.parse(text, accounts));
          }
        });
    return xattrs;
  }
}
