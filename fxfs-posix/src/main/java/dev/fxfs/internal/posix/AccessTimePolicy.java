package dev.fxfs.internal.posix;

import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.util.List;

/** When reading sets an inode's access time. */
public enum AccessTimePolicy {
  /** {@code noatime}. */
  NEVER,
  /** {@code relatime}: at the first read after a change, and otherwise once a day. */
  RELATIVE,
  /** {@code strictatime}. */
  ALWAYS;

  private static final long DAY_SECONDS = 24 * 60 * 60;

  /** The policy that a mount's options select. A later option overrides an earlier one. */
  public static AccessTimePolicy of(List<String> mountOptions) {
    AccessTimePolicy policy = RELATIVE;
    for (String option : mountOptions) {
      policy =
          switch (option) {
            case "noatime" -> NEVER;
            case "relatime" -> RELATIVE;
            case "strictatime" -> ALWAYS;
            case "atime" -> policy == NEVER ? RELATIVE : policy;
            case "nostrictatime" -> policy == ALWAYS ? RELATIVE : policy;
            default -> policy;
          };
    }
    return policy;
  }

  boolean isDue(Inode inode, Timestamp now) {
    Timestamp access = inode.accessTime();
    if (this == NEVER || access.equals(now) || inode.has(InodeFlag.NO_ATIME)) {
      return false;
    }
    return this == ALWAYS
        || !access.isAfter(inode.modifyTime())
        || !access.isAfter(inode.changeTime())
        || access.seconds() <= now.seconds() - DAY_SECONDS;
  }
}
