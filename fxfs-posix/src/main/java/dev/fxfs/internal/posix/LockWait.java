package dev.fxfs.internal.posix;

import java.util.concurrent.CompletableFuture;

/** A wait for a file lock that does not block the caller's thread. */
public interface LockWait {
  /** Completes with true once the lock is held, false if the wait was cancelled, or a failure. */
  CompletableFuture<Boolean> outcome();

  /** Ends the wait. An attempt under way may still get the lock, which {@link #outcome} shows. */
  void cancel();
}
