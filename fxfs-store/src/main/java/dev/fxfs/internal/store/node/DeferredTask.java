package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.FxfsException;

/** Work that one transaction leaves to others, since it cannot start them while it holds locks. */
public interface DeferredTask {
  /** Does the next step, which may be rerun, and says whether more remain. */
  boolean step(Transaction transaction);

  /** Whether a full disk should reclaim space for it, or refuse it at once. */
  default boolean isWorthReclaiming() {
    return true;
  }

  /**
   * Hears that it has failed after the transaction that asked for it had committed. Says whether it
   * has left the rest to a graveyard.
   */
  default boolean postpone(FxfsException failure) {
    throw failure;
  }
}
