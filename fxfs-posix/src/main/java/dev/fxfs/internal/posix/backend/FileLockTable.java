package dev.fxfs.internal.posix.backend;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * An immutable table of the locks on one file. One holder's locks never overlap, and those of one
 * mode are never adjacent: they are split and merged as POSIX says.
 */
public record FileLockTable(List<FileLock> locks) {
  /** Keeps a table small enough to be stored as one value. */
  public static final int MAX_LOCKS = 1024;

  public static final FileLockTable EMPTY = new FileLockTable(List.of());

  public FileLockTable {
    if (locks.size() > MAX_LOCKS) {
      throw new FxfsException(
          ErrorCode.TOO_MANY_LOCKS, "a file cannot have more than " + MAX_LOCKS + " locks");
    }
    locks = List.copyOf(locks);
  }

  public boolean isEmpty() {
    return locks.isEmpty();
  }

  /** The conflicting lock of another holder that starts first, or null. */
  public @Nullable FileLock firstConflict(FileLock wanted) {
    return locks.stream()
        .filter(wanted::conflictsWith)
        .min(Comparator.comparingLong(FileLock::first))
        .orElse(null);
  }

  /** Whether the lock's holder has any lock. */
  public boolean hasHolderOf(FileLock lock) {
    return locks.stream().anyMatch(lock::hasSameHolder);
  }

  /** Adds a lock that has no conflict, in place of what its holder had in that range. */
  public FileLockTable with(FileLock added) {
    List<FileLock> result = new ArrayList<>();
    long first = added.first();
    long last = added.last();
    for (FileLock lock : outside(added)) {
      if (lock.hasSameHolder(added)
          && lock.exclusive() == added.exclusive()
          && lock.overlapsOrAdjoins(added)) {
        first = Math.min(first, lock.first());
        last = Math.max(last, lock.last());
      } else {
        result.add(lock);
      }
    }
    result.add(added.withRange(first, last));
    return new FileLockTable(result);
  }

  /** Removes a range from its holder's locks, whatever their mode. */
  public FileLockTable without(FileLock range) {
    return new FileLockTable(outside(range));
  }

  /** Only the locks whose leases pass the test. */
  public FileLockTable ofLeases(LongPredicate filter) {
    return new FileLockTable(locks.stream().filter(lock -> filter.test(lock.lease())).toList());
  }

  private List<FileLock> outside(FileLock range) {
    List<FileLock> result = new ArrayList<>();
    for (FileLock lock : locks) {
      if (!lock.hasSameHolder(range) || !lock.overlaps(range)) {
        result.add(lock);
        continue;
      }
      if (lock.first() < range.first()) {
        result.add(lock.withRange(lock.first(), range.first() - 1));
      }
      if (lock.last() > range.last()) {
        result.add(lock.withRange(range.last() + 1, lock.last()));
      }
    }
    return result;
  }
}
