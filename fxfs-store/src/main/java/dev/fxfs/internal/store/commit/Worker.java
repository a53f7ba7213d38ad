package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A background thread that does one job when it is woken, and at least once a period. */
public final class Worker implements Runnable {
  private final Thread thread;
  private final long periodNanos;
  private final Runnable job;
  private final AtomicBoolean wanted = new AtomicBoolean();
  private volatile boolean stopped;

  public Worker(String name, long periodNanos, Runnable job) {
    this.periodNanos = periodNanos;
    this.job = job;
    thread = new Thread(this, "fxfs-" + name);
    thread.setDaemon(true);
  }

  public void start() {
    thread.start();
  }

  /** Makes the job run once more, from its start. Cheap if a run is already pending. */
  public void wake() {
    if (!wanted.get() && !wanted.getAndSet(true)) {
      LockSupport.unpark(thread);
    }
  }

  /** Waits for the job, if it is running, and for the thread's end. */
  public void stop() {
    stopped = true;
    LockSupport.unpark(thread);
    boolean interrupted = false;
    while (thread.isAlive()) {
      try {
        thread.join();
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  @Override
  public void run() {
    while (true) {
      // The job's own waits may have consumed the unpark permit, so check the flags first.
      if (!wanted.get() && !stopped) {
        LockSupport.parkNanos(periodNanos);
      }
      if (stopped) {
        return;
      }
      wanted.set(false);
      try {
        job.run();
      } catch (FxfsException e) {
        if (e.code() != ErrorCode.READ_ONLY) {
          logger().warn("{}: {}", thread.getName(), e.getMessage());
        }
      } catch (RuntimeException | OutOfMemoryError e) {
        logger().error("{} failed", thread.getName(), e);
      }
    }
  }

  private static Logger logger() {
    return LoggerFactory.getLogger(Worker.class);
  }
}
