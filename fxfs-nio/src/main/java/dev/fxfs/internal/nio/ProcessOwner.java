package dev.fxfs.internal.nio;

import dev.fxfs.internal.posix.Owner;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Finds out who owns the files that this process creates. */
final class ProcessOwner {
  private static final int USUAL_UMASK = 022;

  private ProcessOwner() {}

  private static int umask() {
    try {
      Matcher line =
          Pattern.compile("\nUmask:\t([0-7]+)")
              .matcher(Files.readString(Path.of("/proc/self/status"), StandardCharsets.ISO_8859_1));
      return line.find() ? Integer.parseInt(line.group(1), 8) : USUAL_UMASK;
    } catch (IOException hostWithoutProc) {
      return USUAL_UMASK;
    }
  }

  /** Java has no call for the process's ids, but on Linux they own {@code /proc/self}. */
  static Owner find() {
    int umask = umask();
    try {
      Path self = Path.of("/proc/self");
      Path owned = Files.exists(self) ? self : Path.of(System.getProperty("user.home"));
      return new Owner(
          (Integer) Files.getAttribute(owned, "unix:uid"),
          (Integer) Files.getAttribute(owned, "unix:gid"),
          umask);
    } catch (IOException | UnsupportedOperationException hostWithoutIds) {
      return new Owner(0, 0, umask);
    }
  }
}
