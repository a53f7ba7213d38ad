package dev.fxfs.internal.nio;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Inode;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Where a path leads. The walk that found it holds its inode.
 *
 * @param entry null for the root, and for a path that ends in dot or dot-dot
 * @param inode null if the directory has no such name
 * @param directories the ids from the root down to the entry's directory
 * @param realNames the path without symlinks and dots
 */
record Place(
    @Nullable Entry entry, @Nullable Inode inode, List<Long> directories, List<String> realNames) {
  Inode existing() {
    if (inode == null) {
      throw new FxfsException(ErrorCode.NOT_FOUND, "No such file or directory");
    }
    return inode;
  }

  /** The entry, for making it. */
  Entry free() {
    if (entry == null || inode != null) {
      throw new FxfsException(ErrorCode.EXISTS, "File exists");
    }
    return entry;
  }

  /** The entry, for removing, moving or replacing it. */
  Entry named() {
    if (entry == null) {
      throw new FxfsException(ErrorCode.INVALID, "the root, '.' and '..' cannot be removed");
    }
    return entry;
  }
}
