package dev.fxfs.internal.posix;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Retries attempts on file locks until they succeed, with exponential backoff. One thread runs all
 * attempts, and exists only while there are any. Thread-safe.
 */
final class LockRetryScheduler {
  private static final long MIN_BACKOFF_NANOS = TimeUnit.MILLISECONDS.toNanos(2);

  /** The longest time for which a lock that another client has released goes unnoticed. */
  private static final long MAX_BACKOFF_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

  @GuardedBy("this")
  private final List<Task> tasks = new ArrayList<>();

  @GuardedBy("this")
  private @Nullable Thread thread;

  @GuardedBy("this")
  private @Nullable Task running;

  @GuardedBy("this")
  private boolean shutDown;

  /** Its mutable fields are guarded by the lock of the enclosing object. */
  private final class Task implements LockWait {
    final long inode;
    final BooleanSupplier attempt;
    final CompletableFuture<Boolean> outcome = new CompletableFuture<>();
    long backoffNanos = MIN_BACKOFF_NANOS;
    long dueNanos = System.nanoTime() + MIN_BACKOFF_NANOS;
    boolean dueNow;
    boolean cancelled;

    Task(long inode, BooleanSupplier attempt) {
      this.inode = inode;
      this.attempt = attempt;
    }

    @Override
    public CompletableFuture<Boolean> outcome() {
      return outcome;
    }

    @Override
    public void cancel() {
      if (tryRemove(this)) {
        outcome.complete(false);
      }
    }
  }

  synchronized LockWait add(long inode, BooleanSupplier attempt) {
    Task task = new Task(inode, attempt);
    if (shutDown) {
      task.outcome.complete(false);
      return task;
    }
    if (thread == null) {
      Thread started = new Thread(this::work, "fxfs-lock-waits");
      started.setDaemon(true);
      started.start();
      thread = started;
    }
    tasks.add(task);
    notifyAll();
    return task;
  }

  synchronized int size() {
    return tasks.size();
  }

  /** Makes the attempts on a file due at once. */
  synchronized void retryNow(long inode) {
    for (Task task : tasks) {
      task.dueNow |= task.inode == inode;
    }
    notifyAll();
  }

  /** Cancels all current and future tasks. */
  void shutDown() {
    List<Task> all;
    synchronized (this) {
      shutDown = true;
      all = List.copyOf(tasks);
    }
    all.forEach(Task::cancel);
  }

  /** Returns false if an attempt is under way. Its result then decides the outcome. */
  private synchronized boolean tryRemove(Task task) {
    task.cancelled = true;
    return !task.equals(running) && tasks.remove(task);
  }

  private void work() {
    for (Task task = next(); task != null; task = next()) {
      try {
        boolean done = task.attempt.getAsBoolean();
        if (finish(task, done)) {
          task.outcome.complete(done);
        }
      } catch (RuntimeException | Error e) {
        finish(task, /* done= */ true);
        task.outcome.completeExceptionally(e);
      }
    }
  }

  /** Waits for the task that is due first. */
  private synchronized @Nullable Task next() {
    while (!tasks.isEmpty()) {
      long now = System.nanoTime();
      Task first =
          tasks.stream()
              .min(Comparator.comparingLong(task -> task.dueNow ? 0 : task.dueNanos - now))
              .orElseThrow();
      if (first.dueNow || first.dueNanos - now <= 0) {
        first.dueNow = false;
        running = first;
        return first;
      }
      try {
        TimeUnit.NANOSECONDS.timedWait(this, first.dueNanos - now);
      } catch (InterruptedException e) {
        // No other code owns this thread, and the tasks still need it, so the wait goes on.
      }
    }
    thread = null;
    return null;
  }

  /** Returns whether the task is over. */
  private synchronized boolean finish(Task task, boolean done) {
    running = null;
    if (done || task.cancelled) {
      return tasks.remove(task);
    }
    task.backoffNanos = Math.min(2 * task.backoffNanos, MAX_BACKOFF_NANOS);
    // Without jitter, a waiter could keep missing the gaps of a holder that locks periodically.
    task.dueNanos =
        System.nanoTime()
            + ThreadLocalRandom.current().nextLong(task.backoffNanos / 2, task.backoffNanos);
    return false;
  }
}
