package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvLimits;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Allocates ids, and packs one transfer's pages and garbage lists into transactions. */
final class PageBatcher {
  /** More than a head with the longest key and names takes. */
  private static final int HEAD_BYTES = 16 << 10;

  private final FencedWriter fence;
  private final long stateId;
  private final List<KvEntry> waiting = new ArrayList<>();
  private final List<Long> replaced = new ArrayList<>();
  private long waitingBytes;
  private long nextId;
  private long storedBytes;

  PageBatcher(FencedWriter fence, TreeState start) {
    this.fence = fence;
    stateId = start.id();
    nextId = start.limit();
    storedBytes = start.storedBytes();
  }

  /** The page may not be readable before the next {@link #commit}. */
  PageRef write(byte[] page) {
    PageRef ref = PageRef.of(nextId++, page);
    storedBytes += page.length;
    add(ReplicaKey.PAGES.key(ref.id()), page);
    return ref;
  }

  /** Has the page removed once this transfer is published. */
  void retire(PageRef page) {
    storedBytes -= page.sizeBytes();
    retireUncounted(page.id());
  }

  /** The same for a page that is not part of the state's size. */
  void retireUncounted(long id) {
    replaced.add(id);
    if (replaced.size() == GarbageList.MAX_IDS) {
      listReplaced();
    }
  }

  /** The same for all pages that earlier transfers wrote. */
  void retireAllBelow(long id) {
    list(new GarbageList(0, id, List.of()));
  }

  /** Commits the queued pages, with the head that {@code headOf} makes of the tree's new state. */
  void commit(@Nullable PageRef root, Function<TreeState, Head> headOf) {
    if (!replaced.isEmpty()) {
      listReplaced();
    }
    flush(headOf.apply(new TreeState(stateId, root, nextId, storedBytes)));
  }

  private void listReplaced() {
    list(new GarbageList(0, 0, replaced));
    replaced.clear();
  }

  private void list(GarbageList garbage) {
    long id = nextId++;
    add(ReplicaKey.GARBAGE.key(id), garbage.encode(fence.head().replicaId(), id));
  }

  private void add(byte[] key, byte[] value) {
    KvLimits limits = fence.store().limits();
    long bytes = (long) key.length + value.length;
    if (waiting.size() + 2 > limits.maxKeys()
        || waitingBytes + bytes + HEAD_BYTES > limits.maxBytes()) {
      flush(fence.head().withLoose(true));
    }
    waiting.add(new KvEntry(key, value));
    waitingBytes += bytes;
  }

  private void flush(Head head) {
    fence.commit(
        transaction -> {
          waiting.forEach(entry -> transaction.put(entry.key(), entry.value()));
          return head;
        });
    waiting.clear();
    waitingBytes = 0;
  }
}
