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
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A mount's work in the background. The heartbeat has a thread of its own, so that a long deletion
 * cannot make the lease expire.
 */
final class MountBackground {
  private static final Logger LOG = LoggerFactory.getLogger(MountBackground.class);

  /** The lease survives the loss of several heartbeats in a row. */
  private static final int BEATS_PER_LEASE = 6;

  /** Also the least time for which an inode outlives its name, unless the lease is shorter. */
  private static final Duration SWEEP_PAUSE = Duration.ofSeconds(1);

  private static final Duration UNMOUNT_CHECK_PAUSE = Duration.ofMillis(100);

  /**
   * An unmount gives up on a cluster that has not answered for this many checks. A pause of this
   * process counts as one, since it says nothing about the cluster.
   */
  private static final int MAX_SILENT_CHECKS = 25;

  private final MountState mount;
  private final PendingCleanups cleanups;
  private final LeaseMonitor monitor;
  private final UsageRecount recount;
  private final PeriodicTask heartbeat;
  private final PeriodicTask sweeper;

  /** Null unless the mount can change objects. Has its own thread, since S3 may be slow or down. */
  private final @Nullable ObjectUpkeep objects;

  private final PeriodicTask objectRounds;

  /** Whether the monitor found an ended lease whose handles and locks have yet to be removed. */
  private volatile boolean hasEndedLeases;

  @GuardedBy("this")
  private long lastLease = OwnLease.NONE;

  MountBackground(MountState mount, PendingCleanups cleanups) {
    this.mount = mount;
    this.cleanups = cleanups;
    Duration lease = mount.options.lease();
    Duration interval = lease.dividedBy(BEATS_PER_LEASE);
    recount = new UsageRecount(mount.store, mount.layout);
    monitor = new LeaseMonitor(mount.store, interval, recount::request);
    heartbeat = new PeriodicTask("heartbeat", interval, this::beat);
    sweeper =
        new PeriodicTask("cleanup", Collections.min(List.of(lease, SWEEP_PAUSE)), this::sweep);
    objects =
        mount.objects == null || mount.options.readOnly()
            ? null
            : new ObjectUpkeep(mount, mount.objects);
    objectRounds = new PeriodicTask("object upkeep", SWEEP_PAUSE, this::keepObjects);
  }

  void start() {
    heartbeat.start();
    sweeper.start();
    if (objects != null) {
      objectRounds.start();
    }
  }

  /** Does now what the next rounds would. */
  synchronized void settle() {
    mount.handles.reconcile(/* atOnce= */ true);
    clearEndedLeases();
    if (!mount.options.readOnly()) {
      cleanups.drain(() -> false);
    }
    if (objects != null) {
      objects.drain(() -> false);
    }
  }

  /** Leaves everything as the death of the process would. */
  void halt() {
    List<PeriodicTask> tasks = List.of(sweeper, objectRounds, heartbeat);
    tasks.forEach(PeriodicTask::stop);
    tasks.forEach(PeriodicTask::awaitEnd);
  }

  /** Waits for the final cleanup only while the cluster answers. Any mount can finish it later. */
  void close() {
    sweeper.stop();
    objectRounds.stop();
    Thread unmounting = new Thread(this::unmount, "fxfs-unmount");
    unmounting.setDaemon(true);
    unmounting.start();
    try (Deadline deadline = new Deadline(mount.store.url().timeout().multipliedBy(2))) {
      int silentChecks = 0;
      do {
        long replies = replyCounter();
        unmounting.join(UNMOUNT_CHECK_PAUSE.toMillis());
        silentChecks = replyCounter() == replies ? silentChecks + 1 : 0;
      } while (unmounting.isAlive()
          && silentChecks < MAX_SILENT_CHECKS
          && deadline.remainingMillis() > 0);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    heartbeat.stop();
    if (mount.objects != null) {
      mount.objects.readAhead().close();
    }
  }

  /** Rises with each reply. */
  private long replyCounter() {
    KvStats stats = mount.store.stats();
    return stats.commits() + stats.receivedBytes();
  }

  private synchronized void unmount() {
    try (Deadline deadline = new Deadline(mount.store.url().timeout())) {
      if (mount.lease.id() != OwnLease.NONE) {
        mount.forgetAll();
        mount.handles.reconcile(/* atOnce= */ true);
        if (!mount.options.readOnly()) {
          cleanups.drain(() -> deadline.remainingMillis() == 0);
        }
      }
      heartbeat.stop();
      long lease = mount.lease.close();
      ExpiredLeaseCleaner.clear(
          mount.store, mount.layout, lease == OwnLease.NONE ? Set.of() : Set.of(lease));
      deleteObjects(deadline);
    } catch (FxfsException e) {
      LOG.warn("this mount's lease is left to expire: {}", e.getMessage());
    }
  }

  /** Runs after the lease has ended, so that other mounts' locks do not wait for S3. */
  private void deleteObjects(Deadline deadline) {
    try {
      if (objects != null) {
        objects.drain(() -> deadline.remainingMillis() == 0);
      }
    } catch (FxfsException e) {
      LOG.warn("unused objects are left to the next mount: {}", e.getMessage());
    }
  }

  private void keepObjects() {
    if (objects != null && !mount.lease.isOverdue()) {
      objects.runRound(objectRounds::isStopped);
    }
  }

  private void beat() {
    try {
      mount.lease.renew();
      if (mount.lease.id() == OwnLease.NONE) {
        // A read-only mount with no open files needs no lease, and so writes nothing.
        if (mount.options.readOnly() && mount.handles.isEmpty()) {
          return;
        }
        monitor.reset();
        mount.lease.acquire();
      }
      if (monitor.check(mount.lease.id())) {
        hasEndedLeases = true;
      }
    } catch (RuntimeException e) {
      monitor.reset();
      throw e;
    }
  }

  private synchronized void sweep() {
    mount.lease.requireKnownFormat();
    mount.handles.reconcile(/* atOnce= */ false);
    if (hasEndedLeases) {
      hasEndedLeases = false;
      mount.cleanupQueue.requestScan();
      mount.objectQueue.requestScan();
      clearEndedLeases();
    }
    if (!mount.options.readOnly() && !mount.lease.isOverdue()) {
      cleanups.runRound(sweeper::isStopped);
    }
    // The mount that ended our lease may have recounted the usage that we had yet to report.
    long lease = mount.lease.id();
    if (lease != OwnLease.NONE) {
      if (lastLease != OwnLease.NONE && lastLease != lease) {
        recount.request();
      }
      lastLease = lease;
    }
    recount.advance(sweeper::isStopped);
  }

  private void clearEndedLeases() {
    ExpiredLeaseCleaner.clear(
        mount.store,
        mount.layout,
        KvRecords.transact(mount.store, MountLease::all).stream()
            .filter(MountLease::ended)
            .map(MountLease::id)
            .collect(Collectors.toSet()));
  }
}
