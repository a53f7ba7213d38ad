package dev.fxfs.internal.posix;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.XattrName;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the total size of each file's attribute names within what Linux can list. Listing them
 * reads their values too, so the total is cached for recently changed files. Thread-safe; callers
 * hold the inode for update.
 */
final class XattrListSizes {
  /** Linux's XATTR_LIST_MAX. With more, no program could list them, or back the file up. */
  private static final int MAX_LIST_BYTES = 64 * 1024;

  /** Far more than the files that callers work on at one time. */
  private static final int MAX_FILES = 1024;

  /**
   * An upper bound on the size of a file's names. It is {@code exact} only when it has just been
   * counted, since a later change may not commit.
   *
   * @param changeTime the inode's change time for which the size is known
   */
  private record Size(int bytes, boolean exact, Timestamp changeTime) {}

  private final boolean shared;

  @GuardedBy("this")
  private final Map<Long, Size> sizes = new LinkedHashMap<>(16, 0.75f, /* accessOrder= */ true);

  /** {@code shared} says whether other clients change the files too. */
  XattrListSizes(boolean shared) {
    this.shared = shared;
  }

  /** Throws unless the inode has room for one more name. */
  void requireRoom(BackendTransaction transaction, Inode inode, XattrName name) {
    int addedBytes = name.length() + 1;
    Size size = known(inode);
    if (size == null || (!size.exact && size.bytes + addedBytes > MAX_LIST_BYTES)) {
      int bytes = transaction.listXattrs(inode.id()).stream().mapToInt(n -> n.length() + 1).sum();
      size = new Size(bytes, /* exact= */ true, inode.changeTime());
      remember(inode, size);
    }
    if (size.bytes + addedBytes > MAX_LIST_BYTES) {
      throw new FxfsException(
          ErrorCode.NO_SPACE,
          "the names of one file's attributes cannot take more than " + MAX_LIST_BYTES + " bytes");
    }
  }

  /** Records a change to the inode's attributes. {@code added} is the new name, if there is one. */
  void changed(Inode before, Inode after, @Nullable XattrName added) {
    Size size = known(before);
    if (size != null) {
      int bytes = size.bytes + (added == null ? 0 : added.length() + 1);
      remember(after, new Size(bytes, /* exact= */ false, after.changeTime()));
    }
  }

  private synchronized @Nullable Size known(Inode inode) {
    Size size = sizes.get(inode.id());
    if (size == null || size.changeTime.equals(inode.changeTime())) {
      return size;
    }
    // Since then this client can only have removed names, but other clients may have added some.
    return shared ? null : new Size(size.bytes, /* exact= */ false, inode.changeTime());
  }

  private synchronized void remember(Inode inode, Size size) {
    sizes.put(inode.id(), size);
    if (sizes.size() > MAX_FILES) {
      sizes.remove(sizes.keySet().iterator().next());
    }
  }
}
