package dev.fxfs.internal.store.object;

import dev.fxfs.internal.store.record.ObjectRecord;
import dev.fxfs.internal.store.transaction.Transaction;
import org.jspecify.annotations.Nullable;

/** Learns of each change to a store's objects, within the transaction that makes it. */
public interface Accounting {
  /** For the engine's own stores. */
  Accounting NONE = (transaction, objectId, old, record) -> {};

  /** {@code old} is null for a new object, and {@code record} for a deleted one. */
  void changed(
      Transaction transaction,
      long objectId,
      @Nullable ObjectRecord old,
      @Nullable ObjectRecord record);
}
