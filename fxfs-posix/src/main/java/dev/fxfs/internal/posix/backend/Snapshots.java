package dev.fxfs.internal.posix.backend;

import java.util.List;
import java.util.function.LongConsumer;

/**
 * The snapshots of a file system, for one client that reads them without keeping them. Thread-safe.
 */
public interface Snapshots {
  /** {@code number} is not negative, and no other snapshot of the file system ever has it. */
  record Entry(long number, Name name) {}

  /** By rising number. Cheap, and the same object, while nothing has changed. */
  List<Entry> list();

  /**
   * Runs short work on a snapshot, or throws STALE if that has been deleted. It takes no lock on an
   * inode, so it may be called within a transaction of the file system.
   */
  <T> T read(long number, TransactionBody<T> work);

  /** Sets the listener that gets the number of each deleted snapshot, on a thread that may wait. */
  void onDeletion(LongConsumer listener);
}
