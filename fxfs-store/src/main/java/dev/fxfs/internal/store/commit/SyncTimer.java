package dev.fxfs.internal.store.commit;

import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** Decides when a periodic sync is due, and detects idle time. Used by one thread. */
final class SyncTimer {
  /** Long enough that a pause between two commands does not cost a merge. */
  private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(3);

  private static final int TICKS_PER_INTERVAL = 5;

  /**
   * The superblocks that carry the journal's records take about a dozen blocks. This keeps a slow
   * writer's share of them to one block for each commit interval.
   */
  private static final int INTERVALS_PER_EMPTYING = 12;

  private static final long MAX_EMPTYING_NANOS = TimeUnit.MINUTES.toNanos(5);

  /** So many may follow each other at once, as after a few commands. */
  private static final int SAVED_EMPTYINGS = 3;

  private final TransactionLog log;
  private final long intervalNanos;
  private long cleanAt = System.nanoTime();
  private long changedAt = cleanAt;
  private long commitsSeen;

  /** The time until which earlier emptyings of the journal have used up the allowance. */
  private long emptyingsPaidAt = cleanAt;

  /** Starts at -1, so idle work runs once after a mount: the last one may have skipped it. */
  private long commitsAtIdle = -1;

  SyncTimer(TransactionLog log, Duration commitInterval) {
    this.log = log;
    intervalNanos = commitInterval.toNanos();
  }

  /** Whether the file system is idle, and the journal may be emptied now. If so, counts that. */
  boolean takeTurnToEmptyJournal() {
    long now = System.nanoTime();
    long cost = Math.min(MAX_EMPTYING_NANOS, INTERVALS_PER_EMPTYING * intervalNanos);
    long owed = Math.max(0, emptyingsPaidAt - now);
    boolean allowed = log.userCommits() == commitsAtIdle && owed <= (SAVED_EMPTYINGS - 1) * cost;
    if (allowed) {
      emptyingsPaidAt = now + owed + cost;
    }
    return allowed;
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
