package dev.fxfs.internal.fuse.linux;

import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The running kernel's release, for code that does not see the protocol's version. */
public final class KernelRelease {
  private static final Pattern NUMBERS = Pattern.compile("(\\d{1,9})\\.(\\d{1,9})");

  private KernelRelease() {}

  /** A release that cannot be read counts as old. */
  public static boolean isAtLeast(int major, int minor) {
    return isAtLeast(System.getProperty("os.version", ""), major, minor);
  }

  static boolean isAtLeast(String release, int major, int minor) {
    Matcher numbers = NUMBERS.matcher(release);
    if (!numbers.lookingAt()) {
      return false;
    }
    int first = Integer.parseInt(numbers.group(1));
    return first > major || (first == major && Integer.parseInt(numbers.group(2)) >= minor);
  }
}
