package dev.fxfs.internal.fuse.kernel;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.fuse.kernel.PageCacheRefresher.LastByte;
import dev.fxfs.internal.fuse.linux.FuseDevice;
import dev.fxfs.internal.fuse.linux.NativeBuffer;
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Sends the notifications that may wait in the kernel, and the replies that no worker sends.
 * Thread-safe.
 *
 * <ol>
 *   <li>Dropping an inode's contents waits for its READs, and for the WRITEs of its dirty pages.
 *       Workers serve those, so no worker sends such a notification. The threads here do.
 *   <li>Dropping a name waits for the directory's lock. Its holder may wait for a reply that
 *       follows a notification of the first kind, so the caller's own thread sends it, with no lock
 *       held.
 *   <li>The device stays open, and its requests are answered, until every notification has
 *       returned.
 * </ol>
 */
final class NotificationSender implements AsyncReplies {
  /** More than one, so that a file whose pages are slow to come does not hold up all others. */
  private static final int MAX_THREADS = 4;

  private static final long IDLE_SECONDS = 10;

  /** Enough for a thread to start and drop a request's pages. */
  private static final long BRIEF_WAIT_MILLIS = 10;

  private static final Logger LOG = LoggerFactory.getLogger(NotificationSender.class);

  private final FuseDevice device;

  /** Its queue has one entry at most for each thread that waits in a system call on the mount. */
  private final ThreadPoolExecutor senders =
      new ThreadPoolExecutor(
          MAX_THREADS,
          MAX_THREADS,
          IDLE_SECONDS,
          TimeUnit.SECONDS,
          new LinkedBlockingQueue<>(),
          NotificationSender::newSender);

  @GuardedBy("this")
  private final Deque<NativeBuffer> spareBuffers = new ArrayDeque<>();

  @GuardedBy("this")
  private int inFlight;

  @GuardedBy("this")
  private boolean ended;

  NotificationSender(FuseDevice device) {
    this.device = device;
    senders.allowCoreThreadTimeOut(true);
  }

  @Override
  public void answer(long unique, int errno) {
    answer(List.of(), FuseReply.withoutBody(unique, errno));
  }

  @Override
  public void answer(List<Long> staleAttributes, byte[] reply) {
    withBuffer(
        buffer -> {
          staleAttributes.forEach(inode -> sendInvalidation(buffer, inode, FuseReply.Range.NONE));
          buffer.bytes().clear().put(reply).flip();
          device.send(buffer);
        });
  }

  @Override
  public void invalidateThenAnswer(
      List<Long> inodes, FuseReply.Range range, Supplier<byte[]> reply) {
    senders.execute(
        () ->
            withBuffer(
                buffer -> {
                  inodes.forEach(inode -> sendInvalidation(buffer, inode, range));
                  if (buffer.bytes().clear().put(reply.get()).flip().hasRemaining()) {
                    device.send(buffer);
                  }
                }));
  }

  @Override
  public void grow(long inode, LastByte last) {
    withBuffer(
        buffer -> {
          FuseReply.putStore(buffer.bytes(), inode, last.offsetBytes(), last.value());
          device.sendBlockingNotification(buffer);
          // The byte may be out of date by now.
          sendInvalidation(buffer, inode, new FuseReply.Range(last.offsetBytes(), 1));
        });
  }

  @Override
  public CompletableFuture<@Nullable Void> growLater(long inode, LastByte last) {
    return CompletableFuture.runAsync(() -> grow(inode, last), senders);
  }

  /** See {@link KernelMount#invalidate}. */
  void invalidate(long inode, @Nullable Name name) {
    withBuffer(
        buffer -> {
          if (name != null) {
            FuseReply.putInvalidation(buffer.bytes(), inode, name);
            device.sendBlockingNotification(buffer);
          }
          sendInvalidation(
              buffer, inode, name == null ? FuseReply.Range.NONE : FuseReply.Range.ALL);
        });
  }

  @Override
  public void invalidateContents(long inode, FuseReply.Range range) {
    withBuffer(buffer -> sendInvalidation(buffer, inode, range));
  }

  /**
   * For a worker, whose own request may have the last of these pages locked. It waits only briefly,
   * and that page is then dropped after the reply.
   */
  void invalidateWaitingBriefly(long inode, FuseReply.Range range) {
    CompletableFuture.runAsync(() -> invalidateContents(inode, range), senders)
        .completeOnTimeout(null, BRIEF_WAIT_MILLIS, TimeUnit.MILLISECONDS)
        .join();
  }

  /** Refuses further sends, and returns whether all earlier ones have finished. */
  synchronized boolean tryEnd() {
    ended = true;
    return inFlight == 0;
  }

  private void sendInvalidation(NativeBuffer buffer, long inode, FuseReply.Range range) {
    FuseReply.putInvalidation(buffer.bytes(), inode, range);
    device.sendBlockingNotification(buffer);
  }

  /** Does nothing after the end, when closing the device fails every open request. */
  private void withBuffer(Consumer<NativeBuffer> work) {
    NativeBuffer buffer = begin();
    if (buffer != null) {
      try {
        work.accept(buffer);
      } finally {
        finish(buffer);
      }
    }
  }

  private synchronized @Nullable NativeBuffer begin() {
    if (ended) {
      return null;
    }
    NativeBuffer buffer =
        spareBuffers.isEmpty()
            ? NativeBuffer.allocate(FuseReply.MAX_ASYNC_BYTES)
            : spareBuffers.pop();
    inFlight++;
    return buffer;
  }

  private synchronized void finish(NativeBuffer buffer) {
    spareBuffers.push(buffer);
    inFlight--;
  }

  private static Thread newSender(Runnable work) {
    Thread thread = new Thread(work, "fxfs-notifications");
    thread.setDaemon(true);
    thread.setUncaughtExceptionHandler((ended, e) -> LOG.error("a reply was not sent", e));
    return thread;
  }
}
