package dev.fxfs.internal.admin;

import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The names that snapshots get from their time, such as {@code 2027-01-31T23-59-00Z}. They sort by
 * time, and have no colon, which rsync, scp and tar would take for the end of a host's name.
 * Further snapshots of one second end in {@code .0001}, {@code .0002} and so on.
 */
final class TimedNames {
  private static final DateTimeFormatter FORMAT =
      DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH-mm-ss'Z'", Locale.ROOT).withZone(ZoneOffset.UTC);

  private static final Pattern NAME =
      Pattern.compile("\\d{4}-\\d\\d-\\d\\dT\\d\\d-\\d\\d-\\d\\dZ(?:\\.(\\d{1,9}))?");

  private TimedNames() {}

  static boolean matches(String name) {
    return NAME.matcher(name).matches();
  }

  /** A name for this time that follows all those of the same second that are taken. */
  static String next(Instant time, List<String> taken) {
    String second = FORMAT.format(time);
    int number = 0;
    for (String name : taken) {
      Matcher parts = NAME.matcher(name);
      if (name.startsWith(second) && parts.matches()) {
        number =
            Math.max(number, parts.group(1) == null ? 1 : Integer.parseInt(parts.group(1)) + 1);
      }
    }
    return number == 0 ? second : String.format(Locale.ROOT, "%s.%04d", second, number);
  }
}
