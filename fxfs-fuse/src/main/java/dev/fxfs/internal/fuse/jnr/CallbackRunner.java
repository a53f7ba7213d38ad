package dev.fxfs.internal.fuse.jnr;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.posix.CloseBarrier;
import java.util.function.IntSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Runs callbacks, turns their failures into error numbers, and refuses them once closed. */
final class CallbackRunner {
  private static final Logger LOG = LoggerFactory.getLogger(CallbackRunner.class);

  private final CloseBarrier barrier = new CloseBarrier();

  /** Returns the work's own result, or a negated error number. */
  int call(IntSupplier work) {
    try {
      if (!barrier.enter()) {
        return -Errno.ENOTCONN;
      }
      try {
        return work.getAsInt();
      } finally {
        barrier.leave();
      }
    } catch (RuntimeException | Error e) {
      return -report(e);
    }
  }

  int run(Runnable work) {
    return call(
        () -> {
          work.run();
          return 0;
        });
  }

  private static int report(Throwable failure) {
    try {
      if (failure instanceof FxfsException named) {
        int errno = Errno.of(named.code());
        if (errno == Errno.EIO) {
          LOG.warn("a request failed: {}", named.getMessage());
        }
        return errno;
      }
      LOG.error("a request failed", failure);
      return Errno.EIO;
    } catch (RuntimeException | Error cannotLog) {
      return Errno.EIO;
    }
  }

  /** Waits for the callbacks under way. Later ones fail with ENOTCONN. */
  void close() {
    barrier.close();
  }
}
