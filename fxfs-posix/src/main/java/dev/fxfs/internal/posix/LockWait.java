package dev.fxfs.internal.posix;

import java.util.concurrent.CompletableFuture;

/** A wait for a file lock, which occupies no thread of its caller. */
public interface LockWait {
  /** True once the lock is held, false if the wait has ended without it, or the failure. */
  CompletableFuture<Boolean> outcome();

  /** Ends the wait. If an attempt is under way it may still take the lock, as the outcome tells. */
  void cancel();
}
