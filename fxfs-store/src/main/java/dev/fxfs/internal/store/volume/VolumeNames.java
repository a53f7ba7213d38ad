package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.charset.StandardCharsets;
import java.util.function.Predicate;

/** The rules for the names of volumes and snapshots. */
public final class VolumeNames {
  public static final int MAX_BYTES = 255;

  /** These separate a volume from its snapshot, mount options, and the parts of a path. */
  private static final String SEPARATORS = "@,/";

  private VolumeNames() {}

  /** Fails with INVALID unless the owner of a note or a replication snapshot may have this name. */
  static void checkOwner(String owner) {
    byte[] bytes = owner.getBytes(StandardCharsets.UTF_8);
    if (bytes.length == 0
        || bytes.length > MAX_BYTES
        || !new String(bytes, StandardCharsets.UTF_8).equals(owner)) {
      throw new FxfsException(
          ErrorCode.INVALID, "the name of an owner is text of 1 to " + MAX_BYTES + " bytes");
    }
  }

  /** The first of NAME.1, NAME.2 and so on that is free, with NAME cut to leave room. */
  public static String numbered(String name, Predicate<String> isFree) {
    for (int number = 1; ; number++) {
      String start = name;
      while ((start + "." + number).getBytes(StandardCharsets.UTF_8).length > MAX_BYTES) {
        start = start.substring(0, start.offsetByCodePoints(start.length(), -1));
      }
      if (isFree.test(start + "." + number)) {
        return start + "." + number;
      }
    }
  }

  /** Fails with INVALID unless a {@code what} may be given this name. */
  public static void check(String what, String name) {
    int bytes = name.getBytes(StandardCharsets.UTF_8).length;
    if (bytes == 0 || bytes > MAX_BYTES) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "the name of a " + what + " has 1 to " + MAX_BYTES + " bytes, not " + bytes);
    }
    if (name.codePoints()
        .anyMatch(
            c ->
                SEPARATORS.indexOf(c) >= 0
                    || Character.isISOControl(c)
                    || Character.getType(c) == Character.SURROGATE)) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "the name of a " + what + " cannot hold '@', ',', '/' or a control character");
    }
  }
}
