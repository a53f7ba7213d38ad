package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.FxfsException;

/**
 * Work that must run in transactions of its own, which the requesting transaction cannot start
 * while it holds locks.
 */
public interface DeferredTask {
  /** Does the next step, which may be rerun, and says whether more remain. */
  boolean step(Transaction transaction);

  /** Whether to reclaim space for it when the disk is full. Otherwise it fails at once. */
  default boolean isWorthReclaiming() {
    return true;
  }

  /**
   * Called if the task fails after the requesting transaction has committed. Returns whether it has
   * handed the remaining work to a graveyard.
   */
  default boolean postpone(FxfsException failure) {
    throw failure;
  }
}
