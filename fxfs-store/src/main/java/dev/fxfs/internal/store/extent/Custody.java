package dev.fxfs.internal.store.extent;

import dev.fxfs.internal.store.record.Extent;
import dev.fxfs.internal.store.transaction.Transaction;

/** Who else may need the blocks that a tree's extents refer to. */
public interface Custody {
  /** For a tree without snapshots. */
  Custody NONE =
      new Custody() {
        @Override
        public long epoch(Transaction transaction) {
          return 0;
        }

        @Override
        public void drop(Transaction transaction, Extent extent) {
          transaction.release(extent.deviceRange());
        }

        @Override
        public boolean isInSnapshot(Extent extent) {
          return false;
        }
      };

  /** The epoch in which the transaction's new extents are born. */
  long epoch(Transaction transaction);

  /** Gives up an extent that the transaction takes out of the tree. */
  void drop(Transaction transaction, Extent extent);

  boolean isInSnapshot(Extent extent);

  /** Whether another snapshot is likely within seconds. */
  default boolean isFollowed() {
    return false;
  }
}
