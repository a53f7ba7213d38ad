package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.util.ArrayList;
import java.util.List;

/** The options that every Linux file system takes, as the bits of {@code mount(2)}. */
record MountFlags(long bits) {
  private record Flag(long bit, String on, String off) {}

  private static final long NO_ATIME = 1024;
  private static final List<Flag> FLAGS =
      List.of(
          new Flag(1, "ro", "rw"),
          new Flag(2, "nosuid", "suid"),
          new Flag(4, "nodev", "dev"),
          new Flag(8, "noexec", "exec"),
          new Flag(NO_ATIME, "noatime", "atime"));

  /** A later option overrides an earlier one. Throws INVALID for one that is not honoured. */
  static MountFlags parse(List<String> options) {
    long bits = 0;
    for (String option : options) {
      bits =
          switch (option) {
            // FUSE leaves access times to the server, so these only cancel noatime.
            case "relatime", "strictatime" -> bits & ~NO_ATIME;
            case "defaults", "async", "norelatime", "nostrictatime", "lazytime", "nolazytime" ->
                bits;
            // The server applies these itself, and some versions of fusermount3 refuse them.
            case "nodiratime", "diratime" -> bits;
            default -> apply(bits, option);
          };
    }
    return new MountFlags(bits);
  }

  static boolean isBit(String option) {
    return FLAGS.stream().anyMatch(flag -> flag.on.equals(option) || flag.off.equals(option));
  }

  private static long apply(long bits, String option) {
    for (Flag flag : FLAGS) {
      if (flag.on.equals(option)) {
        return bits | flag.bit;
      }
      if (flag.off.equals(option)) {
        return bits & ~flag.bit;
      }
    }
    throw new FxfsException(
        ErrorCode.INVALID, "mount option '" + Printable.line(option) + "' is not supported");
  }

  /** The options that differ from the kernel's defaults. */
  List<String> names() {
    List<String> names = new ArrayList<>();
    for (Flag flag : FLAGS) {
      if ((bits & flag.bit) != 0) {
        names.add(flag.on);
      }
    }
    return names;
  }
}
