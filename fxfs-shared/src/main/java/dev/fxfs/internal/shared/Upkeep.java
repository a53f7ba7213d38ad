package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvStats;
import dev.fxfs.internal.device.FxfsException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A mount's work in the background. The heartbeat has a thread of its own, so that a long deletion
 * cannot cost the lease.
 */
final class Upkeep {
  private static final Logger LOG = LoggerFactory.getLogger(Upkeep.class);

  /** So several beats in a row can be lost. */
  private static final int BEATS_PER_LEASE = 6;

  /** Also the least time for which an inode outlives its name, unless the lease is shorter. */
  private static final Duration SWEEP_PAUSE = Duration.ofSeconds(1);

  /** An unmount gives up on a cluster that has said nothing for one or two of these. */
  private static final Duration PATIENCE = Duration.ofMillis(1500);

  private final Mount mount;
  private final Chores chores;
  private final LeaseWatch watch;
  private final UsageRecount recount;
  private final Routine heartbeat;
  private final Routine sweeper;

  /** Whether the last look found a lease that has ended and is not yet cleared away. */
  private volatile boolean hasEstates;

  @GuardedBy("this")
  private long lastLease = OwnLease.NONE;

  Upkeep(Mount mount, Chores chores) {
    this.mount = mount;
    this.chores = chores;
    Duration lease = mount.options.lease();
    Duration interval = lease.dividedBy(BEATS_PER_LEASE);
    recount = new UsageRecount(mount.store, mount.geometry);
    watch = new LeaseWatch(mount.store, interval, recount::request);
    heartbeat = new Routine("heartbeat", interval, this::beat);
    sweeper = new Routine("cleanup", Collections.min(List.of(lease, SWEEP_PAUSE)), this::sweep);
  }

  void start() {
    heartbeat.start();
    sweeper.start();
  }

  /** Does now what the next rounds would. */
  synchronized void settle() {
    mount.handles.tidy(/* atOnce= */ true);
    clearEstates();
    if (!mount.options.readOnly()) {
      chores.drain(() -> false);
    }
  }

  /** Leaves everything as the death of the process would. */
  void halt() {
    sweeper.stop();
    heartbeat.stop();
  }

  /**
   * Waits for the last work only while the cluster answers. What is not done is left to the other
   * mounts, or to the next.
   */
  void close() {
    sweeper.stop();
    Thread leaving = new Thread(this::leave, "fxfs-unmount");
    leaving.setDaemon(true);
    leaving.start();
    try (Deadline deadline = new Deadline(mount.store.url().timeout().multipliedBy(2))) {
      long answers;
      do {
        answers = answers();
        leaving.join(PATIENCE.toMillis());
      } while (leaving.isAlive() && answers() != answers && deadline.remainingMillis() > 0);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    heartbeat.stop();
  }

  /** Rises with each reply. */
  private long answers() {
    KvStats stats = mount.store.stats();
    return stats.commits() + stats.receivedBytes();
  }

  private synchronized void leave() {
    try (Deadline deadline = new Deadline(mount.store.url().timeout())) {
      if (mount.lease.id() != OwnLease.NONE) {
        mount.forgetAll();
        mount.handles.tidy(/* atOnce= */ true);
        if (!mount.options.readOnly()) {
          chores.drain(() -> deadline.remainingMillis() == 0);
        }
      }
      heartbeat.stop();
      long lease = mount.lease.close();
      ExpiredLeaseCleaner.clear(
          mount.store, mount.geometry, lease == OwnLease.NONE ? Set.of() : Set.of(lease));
    } catch (FxfsException e) {
      LOG.warn("this mount's lease is left to expire: {}", e.getMessage());
    }
  }

  private void beat() {
    try {
      mount.lease.renew();
      if (mount.lease.id() == OwnLease.NONE) {
        // A reader that has nothing open needs none, and so writes nothing.
        if (mount.options.readOnly() && mount.handles.isEmpty()) {
          return;
        }
        watch.startAfresh();
        mount.lease.acquire();
      }
      if (watch.look(mount.lease.id())) {
        hasEstates = true;
      }
    } catch (RuntimeException e) {
      watch.startAfresh();
      throw e;
    }
  }

  private synchronized void sweep() {
    mount.lease.requireKnownFormat();
    mount.handles.tidy(/* atOnce= */ false);
    if (hasEstates) {
      hasEstates = false;
      clearEstates();
    }
    if (!mount.options.readOnly() && !mount.lease.isOverdue()) {
      chores.round(sweeper::isStopped);
    }
    // What this mount had left to report may have been counted by the one that ended its lease.
    long lease = mount.lease.id();
    if (lease != OwnLease.NONE) {
      if (lastLease != OwnLease.NONE && lastLease != lease) {
        recount.request();
      }
      lastLease = lease;
    }
    recount.advance(sweeper::isStopped);
  }

  private void clearEstates() {
    ExpiredLeaseCleaner.clear(
        mount.store,
        mount.geometry,
        Records.transact(mount.store, Lease::all).stream()
            .filter(Lease::ended)
            .map(Lease::id)
            .collect(Collectors.toSet()));
  }
}
