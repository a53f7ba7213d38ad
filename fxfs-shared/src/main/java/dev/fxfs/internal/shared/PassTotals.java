package dev.fxfs.internal.shared;

import dev.fxfs.internal.posix.backend.Inode;

/** What one pass of a check has counted. One thread. */
final class PassTotals {
  long files;
  long directories;
  long bytes;
  UsedSpace usage = UsedSpace.NONE;

  /** Inodes whose counts could not be checked, because a mount changed them meanwhile. */
  long changedInodes;

  void add(Inode inode) {
    usage = usage.plus(UsedSpace.of(inode));
    if (inode.links() > 0 && inode.isDirectory()) {
      directories++;
    } else if (inode.links() > 0) {
      files++;
      bytes += Math.min(inode.sizeBytes(), Long.MAX_VALUE - bytes);
    }
  }
}
