package dev.fxfs.internal.store.commit;

import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** Decides when a periodic sync is due, and detects idle time. Used by one thread. */
final class SyncTimer {
  /** Long enough that a pause between two commands does not cost a merge. */
  private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(3);

  private static final int TICKS_PER_INTERVAL = 5;

  private final TransactionLog log;
  private final long intervalNanos;
  private long cleanAt = System.nanoTime();
  private long changedAt = cleanAt;
  private long commitsSeen;

  /** Starts at -1, so idle work runs once after a mount: the last one may have skipped it. */
  private long commitsAtIdle = -1;

  SyncTimer(TransactionLog log, Duration commitInterval) {
    this.log = log;
    intervalNanos = commitInterval.toNanos();
  }

  long periodNanos() {
    return Math.min(TimeUnit.SECONDS.toNanos(1), intervalNanos / TICKS_PER_INTERVAL);
  }

  /** Whether committed work has waited so long that the next tick might be too late. */
  boolean isSyncDue() {
    long now = System.nanoTime();
    if (log.isFlushed()) {
      cleanAt = now;
    }
    return now - cleanAt >= intervalNanos - 2 * periodNanos();
  }

  /** Notes that a sync is about to start. */
  void syncing() {
    cleanAt = System.nanoTime();
  }

  /** True once after each burst of work, when it has been over for a while and is durable. */
  boolean hasGoneIdle() {
    long now = System.nanoTime();
    long commits = log.userCommits();
    if (commits != commitsSeen) {
      commitsSeen = commits;
      changedAt = now;
    }
    if (commits == commitsAtIdle || now - changedAt < IDLE_NANOS || !log.isFlushed()) {
      return false;
    }
    commitsAtIdle = commits;
    return true;
  }
}
