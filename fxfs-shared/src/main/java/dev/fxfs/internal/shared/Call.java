package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Work;
import java.util.List;

/** Runs one piece of work until it commits without a conflict. One thread. */
final class Call<T> {
  private final Mount mount;
  private final Work<T> work;
  private boolean storesHandles = true;
  private boolean onlyOpens;
  private List<Long> unfinishedCuts = List.of();

  Call(Mount mount, Work<T> work) {
    this.mount = mount;
    this.work = work;
  }

  /** Holds no turn afterwards. May be repeated after {@link Unready}. */
  T run() {
    try (Deadline deadline = new Deadline(mount.store.url().timeout());
        Turns.Held turns = mount.turns.holder()) {
      Precedence.Attempts attempts = mount.precedence.attempts();
      while (true) {
        SharedTransaction transaction = new SharedTransaction(mount, turns, storesHandles);
        try (transaction) {
          T result = transaction.complete(work);
          unfinishedCuts = transaction.unfinishedCuts();
          if (transaction.hasChanges()) {
            mount.precedence.giveWay(transaction.contended());
          }
          return result;
        } catch (KvConflictException e) {
          if (!deadline.pause()) {
            throw new FxfsException(
                ErrorCode.BUSY, mount.store.url() + ": still in conflict after " + deadline, e);
          }
        } catch (FxfsException e) {
          turns.fail(e);
          throw e;
        } finally {
          onlyOpens = transaction.onlyOpens();
        }
        turns.cover(transaction.contended());
        attempts.noteConflict(transaction.contended());
      }
    }
  }

  List<Long> unfinishedCuts() {
    return unfinishedCuts;
  }

  /** Files must open on a cluster that is full, or nobody could copy them out. */
  void retryWithoutHandlesOrThrow(FxfsException failure) {
    if (failure.code() != ErrorCode.NO_SPACE || !onlyOpens || !storesHandles) {
      throw failure;
    }
    storesHandles = false;
  }
}
