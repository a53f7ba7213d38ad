package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.store.commit.MaintenanceOptions;
import dev.fxfs.internal.store.commit.MergeScheduler;
import dev.fxfs.internal.store.commit.Worker;
import dev.fxfs.internal.store.node.Graveyard;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;

/**
 * Returns the space of deleted files, blobs, snapshots and volumes, in steps that each fit one
 * transaction. Thread-safe.
 *
 * <p>All steps share one lock. On a full disk a step asks for a drain itself, so two steps with
 * separate locks could deadlock.
 */
public final class Cleanup {
  private final ReentrantLock lock = new ReentrantLock();
  private final List<Volume> watched = new CopyOnWriteArrayList<>();
  private final Worker worker = new Worker("graveyard", Long.MAX_VALUE, this::runInBackground);
  private final Volumes volumes;
  private final Reclaimer reclaimer;
  private final MergeScheduler merges;
  private final MaintenanceOptions limits;
  private volatile boolean stopped;

  public Cleanup(
      Volumes volumes, RootStore root, MergeScheduler merges, MaintenanceOptions limits) {
    this.volumes = volumes;
    this.merges = merges;
    this.limits = limits;
    reclaimer = new Reclaimer(volumes, root, lock);
  }

  public void start() {
    if (limits.background()) {
      worker.start();
    }
    wake();
  }

  public void stop() {
    stopped = true;
    worker.stop();
  }

  /** Runs all pending cleanup on the caller's thread. */
  public void drain() {
    limits.steps().beforeJoining();
    drainUntil(this::isReadOnly);
    merges.purge();
  }

  /** Starts the pending cleanup, in the background if there is a thread for it. */
  void wake() {
    if (limits.background()) {
      worker.wake();
    } else {
      runInBackground();
    }
  }

  /** Whether the deletion of a file in any volume is under way. */
  boolean isDeletingFiles() {
    return !stopped && watched.stream().anyMatch(volume -> volume.graveyard().hasWork());
  }

  Reclaimer reclaimer() {
    return reclaimer;
  }

  void watch(Volume volume) {
    watched.add(volume);
  }

  /** Forgets the work of a volume that is gone. Called {@linkplain #whilePaused while paused}. */
  void abandon(Volume volume) {
    volume.abandon();
    watched.remove(volume);
  }

  /** Runs {@code work} with no step under way. */
  <T> T whilePaused(Supplier<T> work) {
    lock.lock();
    try {
      return work.get();
    } finally {
      lock.unlock();
    }
  }

  /** Whether this thread is inside a step, or has paused the steps. */
  boolean isHeld() {
    return lock.isHeldByCurrentThread();
  }

  /** Does one step unless another thread is running one, and leaves the rest to the background. */
  void stepOrWake(Graveyard graveyard) {
    if (!isHeld() && lock.tryLock()) {
      try {
        step(graveyard);
      } finally {
        lock.unlock();
      }
    }
    if (graveyard.hasWork()) {
      wake();
    }
  }

  void drain(Graveyard graveyard, BooleanSupplier stop) {
    while (!isHeld() && graveyard.hasWork() && !stop.getAsBoolean()) {
      lock.lock();
      try {
        step(graveyard);
      } finally {
        lock.unlock();
      }
    }
  }

  private void step(Graveyard graveyard) {
    try {
      volumes.transactions().run(graveyard::step);
    } catch (RuntimeException e) {
      graveyard.stepFailed(e);
    }
  }

  private void drainUntil(BooleanSupplier stop) {
    reclaimer.drain(stop);
    for (Volume volume : watched) {
      volume.drain(this, stop);
    }
  }

  private void runInBackground() {
    limits.steps().beforeJoining();
    drainUntil(() -> stopped || isReadOnly());
    if (!isReadOnly()) {
      merges.purge();
    }
  }

  private boolean isReadOnly() {
    return !volumes.transactions().isWritable();
  }
}
