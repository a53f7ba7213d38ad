package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.KvLimits;
import java.time.Duration;
import java.util.List;
import java.util.Set;

/**
 * The background work that this mount knows of, which spares it a scan in each round. A scan is
 * costly on TiKV, which steps over every key that was deleted in the last minutes. Thread-safe.
 */
final class WorkQueue<T> {
  /** What one round takes on. A scan finds the rest. */
  private static final int MAX_ITEMS = KvLimits.MAX_SCAN_ROWS;

  /** Finds what a repair, an unmount, a failure or a commit in doubt has left. */
  private static final Duration SCAN_PAUSE = Duration.ofMinutes(1);

  @GuardedBy("this")
  private final Set<T> items;

  @GuardedBy("this")
  private long scanAtNanos = System.nanoTime();

  /** Takes over an empty set, which decides what is equal and in which order work is done. */
  WorkQueue(Set<T> items) {
    this.items = items;
  }

  synchronized void add(T item) {
    if (items.size() < MAX_ITEMS) {
      items.add(item);
    } else {
      requestScan();
    }
  }

  synchronized List<T> takeAll() {
    List<T> taken = List.copyOf(items);
    items.clear();
    return taken;
  }

  synchronized void requestScan() {
    scanAtNanos = System.nanoTime();
  }

  /** Whether a scan is due, which the caller must then make or request again. */
  synchronized boolean takeScan() {
    long now = System.nanoTime();
    boolean due = now - scanAtNanos >= 0;
    if (due) {
      scanAtNanos = now + SCAN_PAUSE.toNanos();
    }
    return due;
  }
}
