package dev.fxfs.internal.fuse.kernel;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * Watches the requests that are served with nobody listening for the next, and adds a listener when
 * one takes long. It parks without a time-out while there are none. Thread-safe.
 */
final class StallWatchdog {
  /** A second caller waits at most twice this behind a lone caller's request. */
  private static final long PERIOD_NANOS = TimeUnit.MILLISECONDS.toNanos(2);

  private final Runnable ensureListener;
  private final Thread thread = new Thread(this::watch, "fxfs-stall-watchdog");
  private volatile long begun;
  private volatile boolean asleep;
  private volatile boolean stopped;

  StallWatchdog(Runnable ensureListener) {
    this.ensureListener = ensureListener;
    thread.setDaemon(true);
  }

  void start() {
    thread.start();
  }

  /** Notes that such a request begins. One caller at a time. */
  @SuppressWarnings("NonAtomicVolatileUpdate")
  void begin() {
    begun++;
    if (asleep) {
      asleep = false;
      LockSupport.unpark(thread);
    }
  }

  void stop() {
    stopped = true;
    LockSupport.unpark(thread);
  }

  private void watch() {
    while (!stopped) {
      long seen = begun;
      LockSupport.parkNanos(PERIOD_NANOS);
      if (begun == seen) {
        ensureListener.run();
        // Set before the count is read again, so that either side sees the other's write.
        asleep = true;
        while (begun == seen && !stopped) {
          LockSupport.park();
          asleep = true;
        }
        asleep = false;
      }
    }
  }
}
