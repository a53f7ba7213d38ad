package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.KvLimits;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * The inodes whose cleanups this mount knows of, which spares it a scan in each round. A scan is
 * costly on TiKV, which steps over every key that was deleted in the last minutes. Thread-safe.
 */
final class CleanupQueue {
  /** What one round takes on. A scan finds the rest. */
  private static final int MAX_INODES = KvLimits.MAX_SCAN_ROWS;

  /** Finds what a repair, an unmount or a commit in doubt has left. */
  private static final Duration SCAN_PAUSE = Duration.ofMinutes(1);

  @GuardedBy("this")
  private final Set<Long> inodes = new LinkedHashSet<>();

  @GuardedBy("this")
  private long scanAtNanos = System.nanoTime();

  synchronized void add(long id) {
    if (inodes.size() < MAX_INODES) {
      inodes.add(id);
    } else {
      requestScan();
    }
  }

  synchronized List<Long> takeAll() {
    List<Long> taken = List.copyOf(inodes);
    inodes.clear();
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
