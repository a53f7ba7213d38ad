package dev.fxfs.internal.shared;

import dev.fxfs.internal.device.FxfsException;
import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A thread that repeats a task with pauses, whether or not it fails. */
final class PeriodicTask {
  private static final Logger LOG = LoggerFactory.getLogger(PeriodicTask.class);

  private final CountDownLatch stopped = new CountDownLatch(1);
  private final Thread thread;

  PeriodicTask(String name, Duration pause, Runnable task) {
    thread = new Thread(() -> repeat(name, pause, task), "fxfs-" + name);
    thread.setDaemon(true);
  }

  void start() {
    thread.start();
  }

  /** Lets the current run of the task finish. */
  void stop() {
    stopped.countDown();
  }

  /** Returns once the last run has finished. Call {@link #stop} first. */
  void awaitEnd() {
    try {
      thread.join();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  boolean isStopped() {
    return stopped.getCount() == 0;
  }

  private void repeat(String name, Duration pause, Runnable task) {
    boolean failing = false;
    try {
      while (!stopped.await(pause.toNanos(), TimeUnit.NANOSECONDS)) {
        try {
          task.run();
          failing = false;
        } catch (RuntimeException e) {
          if (!failing && !isStopped()) {
            LOG.warn(
                "{} will be tried again: {}",
                name,
                e instanceof FxfsException ? e.getMessage() : e);
          }
          failing = true;
        }
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
