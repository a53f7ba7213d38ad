package dev.fxfs.internal.cluster.shared;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * A fair lock for work that waits on the cluster. If its holder gets no answer, those who are
 * queued fail with it; otherwise each would wait for a time-out of its own, one after the other.
 */
final class Turn {
  private final ClusterUrl url;
  private final ReentrantLock lock = new ReentrantLock(true);
  private volatile @Nullable FxfsException outage;

  Turn(ClusterUrl url) {
    this.url = url;
  }

  /** Holds an interrupt back, as calls to the cluster do. */
  @SuppressWarnings("ReferenceEquality") // Each outage is an exception of its own.
  void take() {
    FxfsException before = outage;
    boolean interrupted = false;
    long end = System.nanoTime() + url.timeout().toNanos();
    try {
      while (true) {
        try {
          if (lock.tryLock(end - System.nanoTime(), TimeUnit.NANOSECONDS)) {
            break;
          }
          throw new FxfsException(
              ErrorCode.IO, url + ": gave up waiting for earlier calls, which have no answer");
        } catch (InterruptedException e) {
          interrupted = true;
        }
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
    FxfsException after = outage;
    if (after != null && after != before) {
      lock.unlock();
      throw new FxfsException(ErrorCode.IO, String.valueOf(after.getMessage()), after);
    }
  }

  /** The holder says what has gone wrong, before it leaves. */
  void fail(FxfsException failure) {
    if (failure.code() == ErrorCode.IO) {
      outage = failure;
    }
  }

  void leave() {
    lock.unlock();
  }

  void run(Runnable work) {
    take();
    try {
      work.run();
    } catch (FxfsException e) {
      fail(e);
      throw e;
    } finally {
      leave();
    }
  }
}
