package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.TransactionBody;
import java.util.List;

/** Runs one piece of work until it commits without a conflict. One thread. */
final class RetryingCall<T> {
  /**
   * How often a call runs again although its time is up. The time may have gone into one slow
   * upload or request, which says nothing about other mounts.
   */
  private static final int LATE_ATTEMPTS = 4;

  private final MountState mount;
  private final TransactionBody<T> work;
  private boolean storesHandles = true;
  private boolean onlyOpens;
  private List<Long> unfinishedTruncations = List.of();

  RetryingCall(MountState mount, TransactionBody<T> work) {
    this.mount = mount;
    this.work = work;
  }

  /** Releases all mutexes before it ends. May be repeated after {@link NotReadyException}. */
  T run() {
    try (Deadline deadline = new Deadline(mount.store.url().timeout());
        InodeMutexes.Held mutexes = mount.mutexes.holder()) {
      PriorityRequests.Attempts attempts = mount.priority.attempts();
      int lateAttempts = 0;
      // Only the first attempt uses the cache, so that a call which only reads cannot starve.
      for (KvStore store = mount.cachingStore; ; store = mount.store) {
        SharedTransaction transaction =
            new SharedTransaction(mount, store.begin(), mutexes, storesHandles);
        try (transaction) {
          T result = transaction.complete(work);
          unfinishedTruncations = transaction.unfinishedTruncations();
          if (transaction.hasChanges()) {
            mount.priority.pauseIfRequested(transaction.contended());
          }
          return result;
        } catch (KvConflictException e) {
          if (!deadline.pause() && ++lateAttempts > LATE_ATTEMPTS) {
            throw new FxfsException(
                ErrorCode.BUSY, mount.store.url() + ": still in conflict after " + deadline, e);
          }
        } catch (FxfsException e) {
          mutexes.fail(e);
          throw e;
        } finally {
          onlyOpens = transaction.onlyOpens();
        }
        mutexes.lockAll(transaction.contended());
        attempts.noteConflict(transaction.contended());
      }
    }
  }

  List<Long> unfinishedTruncations() {
    return unfinishedTruncations;
  }

  /** On a full cluster, retries an open without storing its handle, so files can be read. */
  void retryWithoutHandlesOrThrow(FxfsException failure) {
    if (failure.code() != ErrorCode.NO_SPACE || !onlyOpens || !storesHandles) {
      throw failure;
    }
    storesHandles = false;
  }
}
