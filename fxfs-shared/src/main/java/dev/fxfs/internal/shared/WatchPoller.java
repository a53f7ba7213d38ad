package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.CacheWatches;
import dev.fxfs.internal.shared.WatchTable.Entry;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongFunction;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Tracks the files that this mount watches, and its own changes that other watchers have yet to
 * acknowledge. One thread polls both in one request, and runs only while there are any.
 * Thread-safe.
 *
 * <ol>
 *   <li>A watch is stored together with its inode. So a change either commits before it, or sees
 *       it.
 *   <li>A change raises the count of every other mount's watch, in its own transaction.
 *   <li>A watcher acknowledges a count only after it has told its driver.
 * </ol>
 */
final class WatchPoller {
  private static final Logger LOG = LoggerFactory.getLogger(WatchPoller.class);

  /** Short, because one change is likely to be followed by another. */
  private static final long FIRST_PAUSE_MILLIS = 2;

  /** The longest that a change goes unnoticed, and so about what it may add to a write. */
  private static final long LAST_PAUSE_MILLIS = 100;

  private final KvStore store;

  /** Longer than it takes to end the lease of a watcher that has died. */
  private final Duration ackTimeout;

  private final AtomicLong lastSerial = new AtomicLong();
  private final Queue<OwnWatch> watched = new ConcurrentLinkedQueue<>();
  private final Queue<Change> unacknowledged = new ConcurrentLinkedQueue<>();

  @GuardedBy("this")
  private boolean polling;

  @GuardedBy("this")
  private long pauseMillis = FIRST_PAUSE_MILLIS;

  @GuardedBy("this")
  private boolean closed;

  private record Change(
      long inode, List<Entry> watchers, long dueNanos, CompletableFuture<Void> acknowledged) {}

  private static final class OwnWatch implements CacheWatches.Watch {
    final long inode;
    final Entry entry;
    final Runnable onChange;
    volatile boolean active = true;

    OwnWatch(long inode, Entry entry, Runnable onChange) {
      this.inode = inode;
      this.entry = entry;
      this.onChange = onChange;
    }

    @Override
    public boolean isActive() {
      return active;
    }

    @Override
    public void cancel() {
      active = false;
    }
  }

  WatchPoller(KvStore store, Duration lease) {
    this.store = store;
    this.ackTimeout = lease.multipliedBy(2);
  }

  /** {@code storing} commits a watch with the serial that it is given. */
  CacheWatches.Watch watch(long inode, Runnable onChange, LongFunction<Entry> storing) {
    OwnWatch watch = new OwnWatch(inode, storing.apply(lastSerial.incrementAndGet()), onChange);
    watched.add(watch);
    pollSoon();
    return watch;
  }

  void noteChange(long inode, List<Entry> watchers) {
    if (watchers.isEmpty()) {
      return;
    }
    long dueNanos = System.nanoTime() + ackTimeout.toNanos();
    unacknowledged.add(new Change(inode, watchers, dueNanos, new CompletableFuture<>()));
    pollSoon();
  }

  CompletableFuture<Void> whenHeard(long inode) {
    return CompletableFuture.allOf(
        unacknowledged.stream()
            .filter(change -> change.inode() == inode)
            .map(Change::acknowledged)
            .toArray(CompletableFuture<?>[]::new));
  }

  /** The stored watches are removed when the lease ends. */
  synchronized void close() {
    closed = true;
    notifyAll();
  }

  private synchronized void pollSoon() {
    pauseMillis = FIRST_PAUSE_MILLIS;
    notifyAll();
    if (!polling) {
      Thread thread = new Thread(this::run, "fxfs-watches");
      thread.setDaemon(true);
      thread.start();
      polling = true;
    }
  }

  private void run() {
    while (pause()) {
      try {
        poll();
      } catch (RuntimeException e) {
        LOG.debug("the watches will be read again", e);
        // Writers stop waiting at their time-out, even while the cluster is unreachable.
        unacknowledged.stream().filter(WatchPoller::isOverdue).toList().forEach(this::finish);
      }
    }
  }

  /** Returns whether there is anything to poll for. */
  private synchronized boolean pause() {
    long millis = pauseMillis;
    pauseMillis = Math.min(millis + millis / 2, LAST_PAUSE_MILLIS);
    try {
      TimeUnit.MILLISECONDS.timedWait(this, millis);
    } catch (InterruptedException e) {
      // No other code uses this thread, and the watches still need it.
    }
    if (closed) {
      List.copyOf(unacknowledged).forEach(this::finish);
    }
    polling = !closed && !(watched.isEmpty() && unacknowledged.isEmpty());
    return polling;
  }

  private void poll() {
    List<OwnWatch> watches = List.copyOf(watched);
    List<Change> changes = List.copyOf(unacknowledged);
    List<Runnable> due = KvRecords.transact(store, records -> findDue(records, watches, changes));
    for (Runnable step : due) {
      try {
        step.run();
      } catch (FxfsException e) {
        LOG.debug("a watch will be served again: {}", e.getMessage());
      }
    }
  }

  private List<Runnable> findDue(KvRecords records, List<OwnWatch> watches, List<Change> changes) {
    watches.forEach(watch -> WatchTable.prefetch(records, watch.inode));
    for (Change change : changes) {
      WatchTable.prefetch(records, change.inode());
      change.watchers().forEach(watcher -> records.prefetch(KeyKind.LEASE.key(watcher.lease())));
    }
    List<Runnable> due = new ArrayList<>();
    for (Change change : changes) {
      if (change.watchers().stream().noneMatch(each -> isBehind(records, change.inode(), each))) {
        due.add(() -> finish(change));
      } else if (isOverdue(change)) {
        due.add(() -> giveUp(change));
      }
    }
    for (OwnWatch watch : watches) {
      Entry stored = new WatchTable(records, watch.inode).find(watch.entry);
      if (!watch.active) {
        due.add(() -> withdraw(watch));
      } else if (stored == null) {
        due.add(() -> lose(watch));
      } else if (stored.acknowledged() < stored.changes()) {
        due.add(() -> acknowledge(watch, stored));
      }
    }
    return due;
  }

  private static boolean isBehind(KvRecords records, long inode, Entry told) {
    Entry stored = new WatchTable(records, inode).find(told);
    return stored != null
        && stored.acknowledged() < told.changes()
        && MountLease.isAlive(records, told.lease());
  }

  private static boolean isOverdue(Change change) {
    return System.nanoTime() - change.dueNanos() > 0;
  }

  private void finish(Change change) {
    unacknowledged.remove(change);
    change.acknowledged().complete(null);
  }

  /** Removes the late watches, so the next change need not wait. A live watcher sees the loss. */
  private void giveUp(Change change) {
    finish(change);
    LOG.warn("another mount has not dropped its cache of inode {} in time", change.inode());
    KvRecords.run(
        store,
        records ->
            new WatchTable(records, change.inode())
                .removeIf(
                    entry ->
                        entry.acknowledged() < entry.changes()
                            && change.watchers().stream().anyMatch(entry::isSameWatchAs)));
  }

  private void withdraw(OwnWatch watch) {
    KvRecords.run(
        store,
        records -> new WatchTable(records, watch.inode).removeIf(watch.entry::isSameWatchAs));
    watched.remove(watch);
  }

  /** Cancels before it tells the driver, so that whatever is cached afterwards gets a new watch. */
  private void lose(OwnWatch watch) {
    watch.cancel();
    watched.remove(watch);
    watch.onChange.run();
  }

  private void acknowledge(OwnWatch watch, Entry seen) {
    watch.onChange.run();
    KvRecords.run(store, records -> new WatchTable(records, watch.inode).acknowledge(seen));
    pollSoon();
  }
}
