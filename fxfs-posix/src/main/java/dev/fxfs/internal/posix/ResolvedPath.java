package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Where a path leads. The {@link PathWalker} that resolved it holds a reference to its inode.
 *
 * @param entry null for the root, and for a path that ends in dot or dot-dot
 * @param inode null if the directory has no such name
 * @param directories the ids from the root, or the highest directory of a walk that starts
 *     elsewhere, down to the entry's directory; without an entry, down to the inode itself
 * @param realNames the same path without symlinks and dots
 */
public record ResolvedPath(
    @Nullable EntryKey entry, @Nullable Inode inode, List<Long> directories, List<Name> realNames) {

  /** Returns the inode, or throws NOT_FOUND. */
  public Inode existing() {
    if (inode == null) {
      throw new FxfsException(ErrorCode.NOT_FOUND, "No such file or directory");
    }
    return inode;
  }

  /** Returns the entry for a caller that will create it, or throws EXISTS. */
  public EntryKey requireFree() {
    if (entry == null || inode != null) {
      throw new FxfsException(ErrorCode.EXISTS, "File exists");
    }
    return entry;
  }

  /** Returns the entry for a caller that will remove, move or replace it, or throws INVALID. */
  public EntryKey requireEntry() {
    if (entry == null) {
      throw new FxfsException(ErrorCode.INVALID, "the root, '.' and '..' cannot be removed");
    }
    return entry;
  }
}
