package dev.fxfs.internal.replica;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A sender's only way to write: each commit checks that the head is as this sender left it. */
final class FencedWriter {
  private final KvStore store;
  private Head head;

  /** {@code head} must have just been read. */
  FencedWriter(KvStore store, Head head) {
    this.store = store;
    this.head = head;
  }

  /** Writes a first head, where there is none or a damaged one. */
  static FencedWriter create(KvStore store, Head head) {
    store.run(
        transaction -> {
          if (hasIntactHead(transaction, store.url())) {
            throw concurrentChange(store);
          }
          transaction.guard(KvKeys.head());
          transaction.put(KvKeys.head(), head.encode());
        });
    return new FencedWriter(store, head);
  }

  /** Replaces the writer and drops its draft, even if the draft has advanced meanwhile. */
  static FencedWriter takeOver(KvStore store, long replicaId, WriterId writer) {
    Head taken =
        store.transact(
            transaction -> {
              Head found = Head.read(transaction, store.url());
              if (found == null || found.replicaId() != replicaId) {
                throw concurrentChange(store);
              }
              Head next = found.withWriter(writer).withoutDraft().revised();
              transaction.put(KvKeys.head(), next.encode());
              return next;
            });
    return new FencedWriter(store, taken);
  }

  KvStore store() {
    return store;
  }

  Head head() {
    return head;
  }

  /** Commits a new head and nothing else. */
  void put(Head next) {
    commit(transaction -> next);
  }

  /**
   * Commits the work together with the head that it returns. The work must leave room for the head,
   * and returns null if it has written nothing.
   *
   * @return whether there was a commit
   */
  @CanIgnoreReturnValue
  boolean commit(Function<KvTransaction, @Nullable Head> work) {
    Head written =
        store.<@Nullable Head>transact(
            transaction -> {
              verify(Head.read(transaction, store.url()));
              Head next = work.apply(transaction);
              if (next != null) {
                next = next.revised();
                transaction.put(KvKeys.head(), next.encode());
              }
              return next;
            });
    if (written != null) {
      head = written;
    }
    return written != null;
  }

  private void verify(@Nullable Head found) {
    if (found != null && !found.writer().equals(head.writer())) {
      throw new FxfsException(
          ErrorCode.NOT_PERMITTED,
          "%s: the replica has been taken over by %s; --take-over would take it back"
              .formatted(store.url(), found.writer()));
    }
    if (found == null || found.revision() != head.revision()) {
      throw concurrentChange(store);
    }
  }

  private static boolean hasIntactHead(KvTransaction transaction, ClusterUrl url) {
    try {
      return Head.read(transaction, url) != null;
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.CORRUPT) {
        throw e;
      }
      return false;
    }
  }

  private static FxfsException concurrentChange(KvStore store) {
    return new FxfsException(
        ErrorCode.BUSY, store.url() + ": another transfer has just changed the replica; try again");
  }
}
