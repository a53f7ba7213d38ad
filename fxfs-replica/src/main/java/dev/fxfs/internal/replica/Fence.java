package dev.fxfs.internal.replica;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Keys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A sender's only way to write: each commit checks that the head is as this sender left it. */
final class Fence {
  private final KvStore store;
  private Head head;

  /** Takes the head as it has just been read. */
  Fence(KvStore store, Head head) {
    this.store = store;
    this.head = head;
  }

  /** Writes a first head, where there is none or a damaged one. */
  static Fence create(KvStore store, Head head) {
    store.run(
        transaction -> {
          if (readsWell(transaction, store.url())) {
            throw interfered(store);
          }
          transaction.guard(Keys.head());
          transaction.put(Keys.head(), head.encode());
        });
    return new Fence(store, head);
  }

  /** Replaces the writer and drops its draft, however far that has got meanwhile. */
  static Fence seize(KvStore store, long replicaId, Writer writer) {
    Head seized =
        store.transact(
            transaction -> {
              Head found = Head.read(transaction, store.url());
              if (found == null || found.replicaId() != replicaId) {
                throw interfered(store);
              }
              Head next = found.withWriter(writer).withoutDraft().revised();
              transaction.put(Keys.head(), next.encode());
              return next;
            });
    return new Fence(store, seized);
  }

  KvStore store() {
    return store;
  }

  Head head() {
    return head;
  }

  /** Commits a new head alone. */
  void put(Head next) {
    commit(transaction -> next);
  }

  /**
   * Commits the work with the head that it returns, for which it must leave room. Work that returns
   * null has written nothing.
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
                transaction.put(Keys.head(), next.encode());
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
      throw interfered(store);
    }
  }

  private static boolean readsWell(KvTransaction transaction, ClusterUrl url) {
    try {
      return Head.read(transaction, url) != null;
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.CORRUPT) {
        throw e;
      }
      return false;
    }
  }

  private static FxfsException interfered(KvStore store) {
    return new FxfsException(
        ErrorCode.BUSY, store.url() + ": another transfer has just changed the replica; try again");
  }
}
