package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.fuse.kernel.PageCacheRefresher.LastByte;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Reaches the kernel from any thread, to answer a request that a worker has left open or to send a
 * notification. Does nothing once the connection has ended.
 */
interface AsyncReplies {
  /** Answers without a body. */
  void answer(long unique, int errno);

  /**
   * Drops the inodes' attributes and sends a finished reply, with no wait for other notifications.
   */
  void answer(List<Long> staleAttributes, byte[] reply);

  /**
   * Has another thread make the kernel write back and drop what it has cached of the inodes, and
   * then send the reply, which has {@link FuseReply#MAX_ASYNC_BYTES} at most, or is empty to send
   * none.
   */
  void invalidateThenAnswer(List<Long> inodes, FuseReply.Range range, Supplier<byte[]> reply);

  /** Writes back and drops an inode's pages. It waits for other requests, so no worker may call. */
  void invalidateContents(long inode, FuseReply.Range range);

  /** Raises the kernel's size of a file to include its last byte. No worker may call. */
  void grow(long inode, LastByte last);

  /** Runs {@link #grow} on another thread. */
  CompletableFuture<@Nullable Void> growLater(long inode, LastByte last);
}
