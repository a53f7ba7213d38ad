package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A fair lock for work that waits on the cluster. If the cluster does not answer the holder, the
 * queued threads fail too. Otherwise each would wait for its own time-out, one after the other.
 */
final class FailFastMutex {
  private final ClusterUrl url;
  private final ReentrantLock lock = new ReentrantLock(true);
  private volatile @Nullable FxfsException outage;

  FailFastMutex(ClusterUrl url) {
    this.url = url;
  }

  /** Throws IO if the wait is too long or is interrupted, or if it ends in an outage. */
  @SuppressWarnings("ReferenceEquality") // Each outage is an exception of its own.
  void lock() {
    FxfsException before = outage;
    try {
      if (!lock.tryLock(url.timeout().toNanos(), TimeUnit.NANOSECONDS)) {
        throw new FxfsException(
            ErrorCode.IO, url + ": gave up waiting for earlier calls, which have no answer");
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new FxfsException(ErrorCode.IO, "interrupted while waiting for earlier calls", e);
    }
    FxfsException after = outage;
    if (after != null && after != before) {
      lock.unlock();
      throw new FxfsException(ErrorCode.IO, String.valueOf(after.getMessage()), after);
    }
  }

  /** Call it before unlocking. Only an I/O error that names the cluster fails the waiters. */
  void fail(FxfsException failure) {
    if (failure.code() == ErrorCode.IO
        && String.valueOf(failure.getMessage()).startsWith(url.toString())) {
      outage = failure;
    }
  }

  void unlock() {
    lock.unlock();
  }

  void run(Runnable work) {
    call(
        () -> {
          work.run();
          return true;
        });
  }

  @CanIgnoreReturnValue
  <T> T call(Supplier<T> work) {
    lock();
    try {
      return work.get();
    } catch (FxfsException e) {
      fail(e);
      throw e;
    } finally {
      unlock();
    }
  }
}
