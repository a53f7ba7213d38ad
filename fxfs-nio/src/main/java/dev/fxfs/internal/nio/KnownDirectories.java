package dev.fxfs.internal.nio;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The directories that paths have led through, which spares a transaction for each. Thread-safe.
 *
 * <p>A table is dropped before any name can stop leading to its directory, and the next is made
 * after that. A walk adds only to the table that it took before its lookups, so the present one
 * holds nothing outdated.
 */
final class KnownDirectories {
  /** About a megabyte, with the longest names. */
  private static final int MAX_ENTRIES = 4096;

  private volatile @Nullable Table table = new Table();

  @GuardedBy("this")
  private int changes;

  static final class Table {
    private final Map<Entry, Long> ids = new ConcurrentHashMap<>();

    @Nullable Long find(Entry entry) {
      return ids.get(entry);
    }

    void add(Entry entry, long directory) {
      if (ids.size() >= MAX_ENTRIES) {
        ids.clear();
      }
      ids.put(entry, directory);
    }
  }

  /** Null while a change is under way. */
  @Nullable Table table() {
    return table;
  }

  /** Runs work that may remove or move a directory. */
  void change(Runnable work) {
    count(1);
    try {
      work.run();
    } finally {
      count(-1);
    }
  }

  private synchronized void count(int started) {
    changes += started;
    table = changes == 0 ? new Table() : null;
  }
}
