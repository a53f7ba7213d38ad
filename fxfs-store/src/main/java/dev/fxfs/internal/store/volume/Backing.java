package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.store.allocator.Allocator;
import dev.fxfs.internal.store.meter.Counters;
import dev.fxfs.internal.store.object.Ownership;
import dev.fxfs.internal.store.transaction.Transactions;

/** What a volume needs from the file system that it is part of. */
public interface Backing extends Ownership {
  /** Users' transactions. */
  Transactions transactions();

  boolean isWritable();

  /** Makes durable every transaction that has committed. */
  void sync();

  /** A hint that a sync will follow, so that the device may as well begin. */
  default void startSync() {}

  /** Tries to run a task before the latest commits enter the journal. It may never run. */
  default void beforeJournal(Runnable task) {}

  Allocator.Space space();

  /** Has the volumes' graveyards drained soon. */
  void graveyardHasWork();

  Counters counters();
}
