package dev.fxfs.internal.posix.backend;

import java.util.concurrent.CompletableFuture;

/**
 * A shared back end that lets a client hear of others' changes to a file's contents before those
 * calls return. It is for a cache that is read without asking the client. Thread-safe.
 */
public interface CacheWatches {
  /** One client's interest in one file. */
  interface Watch {
    /** False once it has been cancelled, or lost with a lease. A loss is told like a change. */
    boolean isActive();

    /** Does not wait. */
    void cancel();
  }

  /**
   * Each later change by another client is followed by a run of {@code onChange}, on a thread of
   * the back end. It may use the back end, and must have made the cache forget the file when it
   * returns.
   */
  Watch watch(long inode, Runnable onChange);

  /**
   * Completes when the others who watch the file have heard of this client's changes so far, or
   * have been given up on. It never fails, and is complete at once if nobody watches.
   */
  CompletableFuture<Void> whenHeard(long inode);
}
