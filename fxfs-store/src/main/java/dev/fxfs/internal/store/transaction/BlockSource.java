package dev.fxfs.internal.store.transaction;

import dev.fxfs.internal.store.record.BlockRange;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Where a transaction gets blocks. They are its alone until it commits or returns them. */
public interface BlockSource {
  /** Reserves {@code count} blocks in as few ranges as come, or throws {@link Shortage}. */
  List<BlockRange> reserve(long count, Transaction transaction);

  /** Like {@link #reserve}, in one range. Null if none that long is at hand. */
  @Nullable BlockRange reserveRun(long count, Transaction transaction);

  /** Returns the blocks of a transaction that did not commit. */
  void unreserve(Transaction transaction);
}
