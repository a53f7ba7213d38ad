package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.CacheWatches;
import java.nio.ByteBuffer;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the kernel's pages and size of a file fresh on a strict mount. {@code sendfile}, {@code
 * splice}, {@code copy_file_range} and private mappings use them without any request. So from its
 * first such use until its last close a file is watched, and another mount's write returns only
 * once they have been dropped here. Thread-safe.
 */
final class PageCacheRefresher {
  /**
   * The kernel takes a new size at once, but the notification then waits for the last page, which
   * the READ that is being served may hold.
   */
  private static final long GROWTH_WAIT_MILLIS = 100;

  /**
   * No notification sets a size, but storing a byte past the kernel's end of the file raises it.
   */
  record LastByte(long offsetBytes, byte value) {}

  private final Vfs vfs;
  private final CacheWatches watches;
  private final AsyncReplies async;

  PageCacheRefresher(Vfs vfs, CacheWatches watches, AsyncReplies async) {
    this.vfs = vfs;
    this.watches = watches;
    this.async = async;
  }

  /** To be called before the data is read. */
  void ensureWatched(FileHandles.Handle handle) {
    FileHandles.InodeState file = handle.file();
    long inode = handle.inode();
    synchronized (file.watchLock) {
      CacheWatches.Watch old = file.watch;
      if (old != null && old.isActive()) {
        return;
      }
      try {
        file.watch = watches.watch(inode, () -> refresh(inode, file));
      } catch (FxfsException e) {
        // The files of a full cluster must stay readable, and nobody can write to them.
        if (e.code() != ErrorCode.NO_SPACE) {
          throw e;
        }
        return;
      }
      LastByte last = lastByteBeyond(inode, file.kernelSizeBytes());
      if (last != null) {
        file.noteKernelSizeAtLeast(last.offsetBytes() + 1);
        async
            .growLater(inode, last)
            .completeOnTimeout(null, GROWTH_WAIT_MILLIS, TimeUnit.MILLISECONDS)
            .join();
      }
    }
  }

  /**
   * A page that was read at a smaller size ends in zeros, which a larger size would turn into data.
   * So the size is read first, and given to the kernel only after the pages have been dropped.
   */
  private void refresh(long inode, FileHandles.InodeState file) {
    LastByte last = null;
    try {
      last = lastByteBeyond(inode, 0);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.NOT_FOUND && e.code() != ErrorCode.CORRUPT) {
        throw e;
      }
    } finally {
      async.invalidateContents(inode, FuseReply.Range.ALL);
    }
    if (last != null) {
      async.grow(inode, last);
      file.noteKernelSizeAtLeast(last.offsetBytes() + 1);
    }
  }

  /** Null if the file is no larger than {@code sizeBytes}. */
  private @Nullable LastByte lastByteBeyond(long inode, long sizeBytes) {
    ByteBuffer value = ByteBuffer.allocate(1);
    long last = vfs.getAttributes(inode).sizeBytes() - 1;
    return last >= sizeBytes && vfs.read(inode, last, value) == 1
        ? new LastByte(last, value.get(0))
        : null;
  }
}
