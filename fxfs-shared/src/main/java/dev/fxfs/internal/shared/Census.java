package dev.fxfs.internal.shared;

import dev.fxfs.internal.posix.backend.Inode;

/** What one pass of a check has counted. One thread. */
final class Census {
  long files;
  long directories;
  long bytes;
  Usage usage = Usage.NONE;

  /** Inodes whose counts could not be judged, because a mount changed them meanwhile. */
  long moving;

  void add(Inode inode) {
    usage = usage.plus(Usage.of(inode));
    if (inode.links() > 0 && inode.isDirectory()) {
      directories++;
    } else if (inode.links() > 0) {
      files++;
      bytes += Math.min(inode.sizeBytes(), Long.MAX_VALUE - bytes);
    }
  }
}
