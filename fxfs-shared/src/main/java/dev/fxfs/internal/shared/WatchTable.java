package dev.fxfs.internal.shared;

import dev.fxfs.internal.posix.backend.FileLock;
import dev.fxfs.internal.posix.backend.FileLockTable;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The mounts that watch one file, as one transaction sees them. They are stored as the lock table
 * of the complement of the inode's number, which no file has. So they are removed with their leases
 * like locks, even by an older release that knows no watches. One thread.
 */
final class WatchTable {
  /**
   * @param serial tells the watches of one lease apart
   * @param acknowledged how many changes the watcher has acted on
   * @param changes how many changes others have made
   */
  record Entry(long lease, long serial, long acknowledged, long changes) {
    boolean isSameWatchAs(Entry other) {
      return lease == other.lease && serial == other.serial;
    }
  }

  private final KvRecords records;
  private final long inode;
  private final List<Entry> entries = new ArrayList<>();

  /** A damaged table reads as empty, so its watchers find their watches lost. */
  WatchTable(KvRecords records, long inode) {
    this.records = records;
    this.inode = inode;
    FileLockTable table =
        records.getOrElse(KeyKind.LOCKS.key(~inode), LockTables::decode, FileLockTable.EMPTY);
    for (FileLock lock : table.locks()) {
      entries.add(new Entry(lock.lease(), lock.owner(), lock.first(), lock.last()));
    }
  }

  static void prefetch(KvRecords records, long inode) {
    records.prefetch(KeyKind.LOCKS.key(~inode));
  }

  static boolean isKey(byte[] key) {
    return KeyKind.LOCKS.matches(key) && KeyKind.LOCKS.first(key) < 0;
  }

  /** Lets the cache learn that a new inode has no table, which saves its first write a read. */
  static void declareEmpty(KvRecords records, long newInode) {
    records.delete(KeyKind.LOCKS.key(~newInode));
  }

  /** The current state of the same watch, if it is still there. */
  @Nullable Entry find(Entry watch) {
    return entries.stream().filter(watch::isSameWatchAs).findAny().orElse(null);
  }

  void add(Entry watch) {
    entries.add(watch);
    store();
  }

  /** Counts a change for the watches of other leases, and returns them. */
  List<Entry> countChange(long ownLease) {
    entries.replaceAll(
        old ->
            old.lease() == ownLease
                ? old
                : new Entry(old.lease(), old.serial(), old.acknowledged(), old.changes() + 1));
    List<Entry> others = entries.stream().filter(entry -> entry.lease() != ownLease).toList();
    if (!others.isEmpty()) {
      store();
    }
    return others;
  }

  /** Notes that the watcher has acted on all the changes that {@code seen} counts. */
  void acknowledge(Entry seen) {
    Entry present = find(seen);
    if (present != null) {
      entries.set(
          entries.indexOf(present),
          new Entry(seen.lease(), seen.serial(), seen.changes(), present.changes()));
      records.useReserve();
      store();
    }
  }

  void removeIf(Predicate<Entry> which) {
    if (entries.removeIf(which)) {
      records.useReserve();
      store();
    }
  }

  private void store() {
    List<FileLock> locks = new ArrayList<>();
    for (Entry entry : entries) {
      locks.add(
          new FileLock(
              entry.lease(),
              entry.serial(),
              /* flock= */ false,
              /* exclusive= */ false,
              entry.acknowledged(),
              entry.changes(),
              0));
    }
    LockTables.write(records, ~inode, new FileLockTable(locks));
  }
}
