package dev.fxfs.internal.replica;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** Deletes the pages that no state needs. It can be interrupted after any commit. */
final class PageCollector {
  /** How many garbage lists one transaction reads. */
  private static final int LISTS = 32;

  private final FencedWriter fence;
  private final Runnable onStep;
  private final int maxKeys;

  /** {@code onStep} runs between commits, and may throw. */
  PageCollector(FencedWriter fence, Runnable onStep) {
    this.fence = fence;
    this.onStep = onStep;
    maxKeys = fence.store().limits().maxKeys();
  }

  /** Deletes what interrupted and abandoned transfers left, so that those ids can be used again. */
  void deleteLoose() {
    if (!fence.head().loose()) {
      return;
    }
    for (ReplicaKey kind : List.of(ReplicaKey.GARBAGE, ReplicaKey.PAGES)) {
      byte[][] from = {kind.key(fence.head().limit())};
      List<byte[]> keys = new ArrayList<>();
      while (fence.commit(
          transaction -> {
            keys.clear();
            keys.addAll(transaction.scanKeys(from[0], kind.end(), maxKeys - 1));
            keys.forEach(transaction::delete);
            return keys.isEmpty() ? null : fence.head();
          })) {
        from[0] = KvKeys.after(keys.get(keys.size() - 1));
        onStep.run();
      }
    }
    fence.put(fence.head().withLoose(false));
  }

  /** Deletes what published transfers have replaced. False if a restore's pin prevents it. */
  @CanIgnoreReturnValue
  boolean collect(Instant now) {
    if (isDone()) {
      return true;
    }
    fence.commit(transaction -> Pin.stampOrExpire(transaction, now) ? fence.head() : null);
    // A pin that is newer than this snapshot is of a restore that reads this head or a later one.
    while (!isDone() && fence.commit(each -> Pin.anyIn(each) ? null : step(each))) {
      onStep.run();
    }
    return isDone();
  }

  private boolean isDone() {
    return fence.head().collected() >= fence.head().publishedLimit();
  }

  private Head step(KvTransaction transaction) {
    Head head = fence.head();
    List<KvEntry> lists =
        transaction.scan(
            ReplicaKey.GARBAGE.key(head.collected()),
            ReplicaKey.GARBAGE.key(head.publishedLimit()),
            LISTS);
    int room = maxKeys - 1;
    for (KvEntry list : lists) {
      long listId = ReplicaKey.idOf(list.key());
      // The pages of a damaged list stay until everything is sent again.
      GarbageList garbage =
          Objects.requireNonNullElse(
              GarbageList.decode(head.replicaId(), list), new GarbageList(0, 0, List.of()));
      room -= garbage.ids().size() + 1;
      if (room < 1) {
        return head.withCollected(listId);
      }
      garbage.ids().forEach(id -> transaction.delete(ReplicaKey.PAGES.key(id)));
      List<byte[]> keys =
          transaction.scanKeys(
              ReplicaKey.PAGES.key(garbage.from()), ReplicaKey.PAGES.key(garbage.to()), room);
      if (!keys.isEmpty()) {
        keys.forEach(transaction::delete);
        long next = ReplicaKey.idOf(keys.get(keys.size() - 1)) + 1;
        GarbageList rest = new GarbageList(next, garbage.to(), List.of());
        transaction.put(list.key(), rest.encode(head.replicaId(), listId));
        return head.withCollected(listId);
      }
      transaction.delete(list.key());
    }
    return head.withCollected(
        lists.size() < LISTS
            ? head.publishedLimit()
            : ReplicaKey.idOf(lists.get(LISTS - 1).key()) + 1);
  }
}
