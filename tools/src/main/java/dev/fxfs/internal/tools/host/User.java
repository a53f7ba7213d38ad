package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.Messages;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** A user and primary group, by number. */
public record User(int uid, int gid) {
  /** The effective ids of this process, found without the cost of binding the C library. */
  public static User current() {
    try {
      List<String> status =
          Files.readAllLines(Path.of("/proc/self/status"), StandardCharsets.ISO_8859_1);
      return new User(effective(status, "Uid:"), effective(status, "Gid:"));
    } catch (IOException e) {
      throw Messages.cannot("read /proc/self/status, which the fxfs command needs", e);
    }
  }

  private static int effective(List<String> status, String field) throws IOException {
    for (String line : status) {
      if (line.startsWith(field)) {
        return Integer.parseUnsignedInt(line.split("\t", -1)[2]);
      }
    }
    throw new IOException("it has no " + field + " line");
  }

  public boolean isRoot() {
    return uid == 0;
  }
}
