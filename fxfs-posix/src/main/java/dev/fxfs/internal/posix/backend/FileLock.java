package dev.fxfs.internal.posix.backend;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;

/**
 * An advisory lock on a range of a file.
 *
 * @param lease of the client that holds it; see {@link BackendTransaction#lease}
 * @param owner distinguishes the holders within one client
 * @param flock whether it is a {@code flock} lock, which never conflicts with a {@code fcntl} lock
 * @param last the last byte that it covers, or {@link #END} for the rest of the file however it
 *     grows
 * @param pid the process that is reported to callers on the same client
 */
public record FileLock(
    long lease, long owner, boolean flock, boolean exclusive, long first, long last, int pid) {
  public static final long END = Long.MAX_VALUE;

  public FileLock {
    if (first < 0 || last < first) {
      throw new FxfsException(
          ErrorCode.INVALID, "a lock cannot reach from byte " + first + " to " + last);
    }
  }

  /** A range that covers all of an owner's locks of one kind, for unlocking. */
  public static FileLock wholeFile(long owner, boolean flock) {
    return new FileLock(0, owner, flock, /* exclusive= */ true, 0, END, 0);
  }

  public FileLock withLease(long newLease) {
    return new FileLock(newLease, owner, flock, exclusive, first, last, pid);
  }

  public FileLock withoutPid() {
    return new FileLock(lease, owner, flock, exclusive, first, last, 0);
  }

  FileLock withRange(long newFirst, long newLast) {
    return new FileLock(lease, owner, flock, exclusive, newFirst, newLast, pid);
  }

  boolean hasSameHolder(FileLock other) {
    return lease == other.lease && owner == other.owner && flock == other.flock;
  }

  boolean overlaps(FileLock other) {
    return first <= other.last && other.first <= last;
  }

  boolean overlapsOrAdjoins(FileLock other) {
    return first - 1 <= other.last && other.first - 1 <= last;
  }

  boolean conflictsWith(FileLock other) {
    return flock == other.flock
        && (exclusive || other.exclusive)
        && overlaps(other)
        && !hasSameHolder(other);
  }
}
