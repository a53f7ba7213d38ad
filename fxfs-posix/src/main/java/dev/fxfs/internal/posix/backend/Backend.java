package dev.fxfs.internal.posix.backend;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;

/** Where one file system's inodes, entries and data live. Safe for use by many threads. */
public interface Backend {
  /** The id of the root directory, which always exists. */
  long ROOT = 1;

  /**
   * Runs the work atomically, and returns its result. Work that changes nothing costs no more than
   * its reads. On a read-only back end the first change throws READ_ONLY.
   */
  <T> T transact(TransactionBody<T> work);

  /**
   * Drops references that {@link BackendTransaction#retain} took. A count larger than the number
   * held drops them all, since the kernel forgets the root without having looked it up.
   */
  void forget(long inode, long count);

  /** Undoes one {@link BackendTransaction#open}. Other clients may learn of it a moment later. */
  default void release(long inode) {
    forget(inode, 1);
  }

  /** Describes an inode for a message, by its path if the back end can find one. */
  default String describe(long inode) {
    return "inode " + inode;
  }

  /** Counts a failure to store cached data, if the back end keeps counters. */
  default void countLostWrite() {}

  /** Returns once every transaction that has returned would survive a power cut. */
  void sync();

  SpaceUsage space();

  /** Like {@link #space}, but never waits for deletions that are under way. */
  default SpaceUsage spaceNow() {
    return space();
  }

  /** Refuses a number of bytes that would not fit even if nothing else were stored. */
  default void checkCouldFit(long bytes) {
    if (bytes > spaceNow().totalBytes()) {
      throw new FxfsException(
          ErrorCode.NO_SPACE, bytes + " bytes are more than the whole file system has");
    }
  }

  /** A lasting number that tells this file system from others whose inodes have the same births. */
  default long identity() {
    return 0;
  }

  boolean isReadOnly();

  long maxFileBytes();

  CachePolicy cachePolicy();
}
