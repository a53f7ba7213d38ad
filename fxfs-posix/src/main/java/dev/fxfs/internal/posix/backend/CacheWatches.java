package dev.fxfs.internal.posix.backend;

import java.util.concurrent.CompletableFuture;

/**
 * A shared back end that notifies a client of other clients' changes to a file's contents before
 * those calls return. It is for a cache that is read without asking the client. Thread-safe.
 */
public interface CacheWatches {
  /** One client's watch on one file. */
  interface Watch {
    /** False once cancelled, or lost with a lease. A loss also runs {@code onChange}. */
    boolean isActive();

    /** Ends the watch without waiting. */
    void cancel();
  }

  /**
   * Runs {@code onChange} on a thread of the back end after each later change by another client. It
   * may use the back end, and must have invalidated the file's cache when it returns.
   */
  Watch watch(long inode, Runnable onChange);

  /**
   * Completes when the other clients that watch the file have been notified of this client's
   * changes so far, or are no longer waited for. It never fails, and is complete at once if nobody
   * watches.
   */
  CompletableFuture<Void> whenInvalidated(long inode);
}
