package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.TransactionBody;
import java.nio.ByteBuffer;
import java.util.function.IntFunction;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/** Runs a change to a long range of a file as several transactions, and times it. Thread-safe. */
final class DataSteps {
  private final FileLocks locks;
  private final @Nullable WriteObserver observer;

  DataSteps(FileLocks locks, @Nullable WriteObserver observer) {
    this.locks = locks;
    this.observer = observer;
  }

  /** Each step is given the number of bytes written so far, and returns how many it wrote. */
  int write(ByteBuffer from, IntFunction<TransactionBody<Integer>> stepAfter) {
    long start = observedNanos();
    int total = 0;
    do {
      int count;
      try {
        count = locks.transactChange(stepAfter.apply(total));
      } catch (FxfsException e) {
        if (total > 0 && isSpaceOrSizeLimit(e)) {
          break;
        }
        throw e;
      }
      from.position(from.position() + count);
      total += count;
    } while (from.hasRemaining());
    observeWrite(total, start);
    return total;
  }

  /** The same for a copy, which ends early at a step that copies nothing. */
  long copy(long wantedBytes, LongFunction<TransactionBody<Long>> stepAfter) {
    long start = observedNanos();
    long total = 0;
    long count;
    do {
      try {
        count = locks.transactChange(stepAfter.apply(total));
      } catch (FxfsException e) {
        if (total > 0 && isSpaceOrSizeLimit(e)) {
          break;
        }
        throw e;
      }
      total += count;
    } while (count > 0 && total < wantedBytes);
    observeWrite(total, start);
    return total;
  }

  /** Each step is given its offset, and returns how many bytes it covered. */
  void cover(long offsetBytes, long endBytes, LongFunction<TransactionBody<Long>> stepFrom) {
    long at = offsetBytes;
    while (at < endBytes) {
      at += locks.transactChange(stepFrom.apply(at));
    }
  }

  /** Reads the clock only if there is an observer. */
  long observedNanos() {
    return observer == null ? 0 : System.nanoTime();
  }

  private void observeWrite(long bytes, long startNanos) {
    if (observer != null) {
      observer.wrote(bytes, System.nanoTime() - startNanos);
    }
  }

  static boolean isSpaceOrSizeLimit(FxfsException failure) {
    return failure.code() == ErrorCode.NO_SPACE
        || failure.code() == ErrorCode.QUOTA
        || failure.code() == ErrorCode.FILE_TOO_LARGE;
  }
}
