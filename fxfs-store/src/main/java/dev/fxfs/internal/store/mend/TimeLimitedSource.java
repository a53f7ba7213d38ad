package dev.fxfs.internal.store.mend;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import java.time.Duration;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Asks a copy on a thread of its own, so that a caller can stop waiting. Thread-safe. */
final class TimeLimitedSource implements AutoCloseable {
  private final BlockSource copy;
  private final Duration pause;

  /** One call at a time. Its thread ends when it is idle, and its queue has one call a waiter. */
  private final ThreadPoolExecutor calls =
      new ThreadPoolExecutor(
          0, 1, 1, TimeUnit.SECONDS, new LinkedBlockingQueue<>(), TimeLimitedSource::daemon);

  private record Failure(FxfsException cause, long untilNanos) {}

  private volatile @Nullable Failure failure;

  /** After a failure, all calls fail at once for the length of {@code pause}. */
  TimeLimitedSource(BlockSource copy, Duration pause) {
    this.copy = copy;
    this.pause = pause;
  }

  /** The copy, with calls that fail once {@link System#nanoTime} has reached the deadline. */
  BlockSource until(long deadlineNanos) {
    return new BlockSource() {
      @Override
      public Set<Long> identities(long hashSeed) {
        return call(() -> copy.identities(hashSeed), deadlineNanos);
      }

      @Override
      public BlockAnswer fetch(BlockQuery query) {
        return call(() -> copy.fetch(query), deadlineNanos);
      }
    };
  }

  @Override
  public void close() {
    calls.shutdown();
  }

  private <T> T call(Callable<T> request, long deadlineNanos) {
    Failure last = failure;
    if (last != null && System.nanoTime() - last.untilNanos < 0) {
      throw last.cause;
    }
    FutureTask<T> task = new FutureTask<>(request);
    try {
      calls.execute(task);
      return task.get(deadlineNanos - System.nanoTime(), TimeUnit.NANOSECONDS);
    } catch (ExecutionException e) {
      throw fail(Messages.describe(Objects.requireNonNullElse(e.getCause(), e)), e);
    } catch (TimeoutException e) {
      throw fail("it has not answered in time", e);
    } catch (RejectedExecutionException e) {
      throw fail("it is no longer followed", e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new FxfsException(ErrorCode.IO, "the wait was interrupted", e);
    } finally {
      calls.remove(task);
    }
  }

  private FxfsException fail(String message, Exception cause) {
    FxfsException failed = new FxfsException(ErrorCode.IO, message, cause);
    failure = new Failure(failed, System.nanoTime() + pause.toNanos());
    return failed;
  }

  private static Thread daemon(Runnable work) {
    Thread thread = new Thread(work, "fxfs-mend");
    thread.setDaemon(true);
    return thread;
  }
}
