package dev.fxfs.internal.posix;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The ids of directories that paths have led through, which saves a lookup for each. Only a client
 * that makes every change to the file system itself can use one. Thread-safe.
 *
 * <p>The table is dropped before a directory can be moved or removed, and a new one is made
 * afterwards. A walk adds only to the table that it took before its lookups, so the current table
 * is never stale.
 */
public final class DirectoryCache {
  /** About a megabyte, with the longest names. */
  private static final int MAX_ENTRIES = 4096;

  private volatile @Nullable Table table = new Table();

  @GuardedBy("this")
  private int changes;

  static final class Table {
    private final Map<EntryKey, Long> ids = new ConcurrentHashMap<>();

    @Nullable Long find(EntryKey entry) {
      return ids.get(entry);
    }

    void add(EntryKey entry, long directory) {
      if (ids.size() >= MAX_ENTRIES) {
        ids.clear();
      }
      ids.put(entry, directory);
    }
  }

  /** Returns null while a change is under way. */
  @Nullable Table table() {
    return table;
  }

  /** Runs work that may remove or move a directory. */
  public void invalidateDuring(Runnable work) {
    countChanges(1);
    try {
      work.run();
    } finally {
      countChanges(-1);
    }
  }

  private synchronized void countChanges(int delta) {
    changes += delta;
    table = changes == 0 ? new Table() : null;
  }
}
