package dev.fxfs.internal.store.transaction;

/** The work that keeps space, memory and the journal in bounds. Called with no lock held. */
public interface Upkeep {
  /**
   * Follows a commit, perhaps of {@code gathered} writes. Starts what is due, and holds the caller
   * back if that lags.
   */
  void pace(boolean gathered);

  /** Makes the blocks that were freed reusable. */
  void releaseHeld();

  /** Deletes what waits in the graveyards. */
  void drainGraveyards();

  /** Merges dead records out of the trees, if there are enough of them to matter. */
  void shrinkMetadata();

  /** What gives way before anything is refused for lack of space. */
  Ballast ballast();
}
