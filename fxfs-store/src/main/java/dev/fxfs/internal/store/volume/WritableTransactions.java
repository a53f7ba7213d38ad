package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.Maintenance;
import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.node.DeferredTask;
import dev.fxfs.internal.store.node.Gatherer;
import dev.fxfs.internal.store.node.Prerequisite;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.node.TransactionAttempts;
import dev.fxfs.internal.store.space.Claim;
import dev.fxfs.internal.store.space.SpaceShortage;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Commits users' work. Around the commit it does what no transaction can while it holds locks: it
 * reclaims space, runs the tasks that the work asks for, and throttles the caller while maintenance
 * is behind.
 */
public final class WritableTransactions implements Transactions {
  private static final long POLL_NANOS = 500_000;

  private final TransactionLog log;
  private final Maintenance maintenance;
  private final TailWriter tail;
  private final Cleanup cleanup;
  private final FullDiskHandler fullDisk;

  public WritableTransactions(
      TransactionLog log,
      Maintenance maintenance,
      TailWriter tail,
      Cleanup cleanup,
      FullDiskHandler fullDisk) {
    this.log = log;
    this.maintenance = maintenance;
    this.tail = tail;
    this.cleanup = cleanup;
    this.fullDisk = fullDisk;
  }

  @Override
  public <T extends @Nullable Object> T call(Function<Transaction, T> work) {
    return call(work, /* reclaims= */ true);
  }

  @Override
  public boolean isWritable() {
    return log.health().isWritable();
  }

  @Override
  public void sync() {
    maintenance.sync();
  }

  /** Syncs and writes a sync mark, so that replay no longer verifies the data written so far. */
  public void syncAndMark() {
    log.health().checkWritable();
    log.syncAndMark();
  }

  /** Starts a sync in the background. */
  void startSync() {
    maintenance.startSync();
  }

  /** See {@link Volume#awaitDeletions}. */
  void awaitDeletions(Duration max) {
    long deadline = System.nanoTime() + max.toNanos();
    if (awaitEnd(cleanup::isDeletingFiles, deadline)) {
      awaitEnd(maintenance.startDroppingDeleted(), deadline);
    }
  }

  @CanIgnoreReturnValue
  private boolean awaitEnd(BooleanSupplier underWay, long deadline) {
    while (isWritable() && System.nanoTime() - deadline < 0) {
      if (!underWay.getAsBoolean()) {
        return true;
      }
      LockSupport.parkNanos(POLL_NANOS);
    }
    return false;
  }

  DeviceGrowth growth() {
    return fullDisk.growth();
  }

  Cleanup cleanup() {
    return cleanup;
  }

  /** Returns once the full blocks that waited at the call are written. Call with no lock held. */
  void writeWholeBlocks(Gatherer gatherer) {
    synchronized (gatherer) {
      gatherer.takeWholeBlocks().forEach(this::runOrPostpone);
    }
  }

  private <T extends @Nullable Object> T call(Function<Transaction, T> work, boolean reclaims) {
    TransactionAttempts attempts = log.attempts(Claim.METADATA);
    FullDiskHandler.Remedies remedies = null;
    while (true) {
      T result;
      try {
        result = log.call(attempts, work);
      } catch (Prerequisite first) {
        if (first.needsSyncMark()) {
          syncAndMark();
        }
        runAll(first.task());
        continue;
      } catch (SpaceShortage shortage) {
        if (!reclaims) {
          throw shortage.refusal();
        }
        remedies = remedies == null ? fullDisk.remediesFor(attempts) : remedies;
        remedies.tryNext(shortage);
        continue;
      }
      follow(attempts.last());
      return result;
    }
  }

  private void follow(Transaction committed) {
    Gatherer gatherer = committed.withWholeBlocks();
    if (gatherer != null) {
      tail.beforeJournal(() -> writeWholeBlocks(gatherer));
    }
    if (!committed.isEmpty()) {
      tail.committed(committed.hasGatheredWrites());
      maintenance.throttle();
    }
    for (DeferredTask task : committed.followUps()) {
      runOrPostpone(task);
    }
    committed.runAfterCommit();
  }

  private void runAll(DeferredTask task) {
    boolean more = true;
    while (more) {
      more = call(task::step, task.isWorthReclaiming());
    }
  }

  private void runOrPostpone(DeferredTask task) {
    try {
      runAll(task);
    } catch (FxfsException e) {
      if (task.postpone(e)) {
        cleanup.wake();
      }
    }
  }
}
