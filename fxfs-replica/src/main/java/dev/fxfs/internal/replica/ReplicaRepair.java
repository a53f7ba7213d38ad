package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.store.portable.Delta;
import dev.fxfs.internal.store.portable.Deltas;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.IntConsumer;
import java.util.stream.LongStream;

/**
 * Sends again the records that a published state has lost. The result is published under the same
 * id, since it has the same contents. An interrupted repair leaves the state as it was.
 */
final class ReplicaRepair {
  /** The nodes above this many gaps are in memory at once. */
  static final int MAX_GAPS = 1024;

  /** This many ids are in memory while the pages that no node refers to are looked for. */
  private static final int IDS_PER_WALK = 1 << 20;

  private final FencedWriter fence;
  private final ReplicationSnapshot snapshot;
  private final IntConsumer onBytes;
  private final PublishedState published;
  private final NavigableMap<byte[], Gap> gaps = new TreeMap<>(KvKeys.ORDER);
  private long reachableBytes;
  private boolean tooMany;

  /**
   * The head has nothing loose, and no draft.
   *
   * @param snapshot has the contents of the published state
   * @param onBytes receives the progress, and may throw
   */
  ReplicaRepair(FencedWriter fence, ReplicationSnapshot snapshot, IntConsumer onBytes) {
    this.fence = fence;
    this.snapshot = snapshot;
    this.onBytes = onBytes;
    published = Objects.requireNonNull(fence.head().published());
  }

  /**
   * Repairs these gaps and every damaged node, since an edit may have to read any node.
   *
   * @return how many pages were damaged, or -1 if so many that a full transfer is needed
   */
  int run(List<Gap> found) {
    int roots = putRootBack() ? 1 : 0;
    walkNodes(page -> reachableBytes += page.sizeBytes(), this::add);
    found.stream().filter(gap -> !gap.isNode()).forEach(gap -> gaps.putIfAbsent(gap.from(), gap));
    if (tooMany || gaps.isEmpty()) {
      return tooMany ? -1 : roots;
    }
    TreeState old = published.state();
    PageBatcher pages =
        new PageBatcher(fence, new TreeState(old.id(), old.root(), old.limit(), reachableBytes));
    TreeEditor tree = new TreeEditor(fence.store(), pages, old.root());
    List<Gap> nodes = gaps.values().stream().filter(Gap::isNode).toList();
    if (!nodes.isEmpty()) {
      retireUnreachable(pages);
    }
    nodes.forEach(tree::dropNode);
    gaps.values().forEach(gap -> send(gap, tree, pages));
    pages.commit(tree.write(), state -> fence.head().publishing(published.repairedAs(state)));
    return roots + gaps.size();
  }

  /** Rebuilds a lost root from its children, which is cheaper than sending the whole volume. */
  private boolean putRootBack() {
    PageRef root = Objects.requireNonNull(published.state().root());
    try {
      Pages.node(fence.store(), root);
      return false;
    } catch (DamagedPageException e) {
      ReplicaNode node =
          new NodeRebuilder(fence.store(), fence.head(), () -> onBytes.accept(0))
              .rebuild(new Gap(root, /* isNode= */ true, new byte[0], null, e));
      return node != null
          && fence.commit(
              transaction -> {
                transaction.put(ReplicaKey.PAGES.key(root.id()), node.encode());
                return fence.head();
              });
    }
  }

  private void add(Gap gap) {
    tooMany |= gaps.size() == MAX_GAPS;
    gaps.put(gap.from(), gap);
  }

  private void send(Gap gap, TreeEditor tree, PageBatcher pages) {
    try (Deltas records = snapshot.readFrom(gap.from())) {
      for (Delta next = records.next();
          next != null && !gap.endsBefore(next.key());
          next = records.next()) {
        byte[] key = next.key();
        byte[] value = Objects.requireNonNull(Upload.valueOf(next));
        tree.put(key, value);
        if (tree.workBytes() >= Upload.CHECKPOINT_BYTES) {
          // No note has this draft as its next state, so no later transfer resumes it.
          pages.commit(
              tree.write(), state -> fence.head().withDraft(new DraftState(state, false, key)));
        }
        onBytes.accept(key.length + value.length);
      }
    }
  }

  /** Finds the pages below damaged nodes, which are those that no intact node refers to. */
  private void retireUnreachable(PageBatcher pages) {
    for (long[] next = idsFrom(0); next.length > 0; next = idsFrom(next[next.length - 1] + 1)) {
      long[] ids = next;
      BitSet reachable = new BitSet();
      walkNodes(
          page -> {
            int at = Arrays.binarySearch(ids, page.id());
            if (at >= 0) {
              reachable.set(at);
            }
          },
          gap -> {
            // The pages below a newly damaged node would be deleted while still in use.
            Gap known = gaps.get(gap.from());
            if (known == null || !known.page().equals(gap.page())) {
              throw gap.damage();
            }
          });
      for (int at = reachable.nextClearBit(0); at < ids.length; ) {
        pages.retireUncounted(ids[at]);
        at = reachable.nextClearBit(at + 1);
      }
    }
  }

  /** The next ids of pages that exist below the published limit, in rising order. */
  private long[] idsFrom(long firstId) {
    LongStream.Builder ids = LongStream.builder();
    byte[] end = ReplicaKey.PAGES.key(published.state().limit());
    long next = firstId;
    for (int count = 0; count < IDS_PER_WALK; count += KvLimits.MAX_SCAN_ROWS) {
      byte[] from = ReplicaKey.PAGES.key(next);
      List<byte[]> keys =
          fence.store().transact(each -> each.scanKeys(from, end, KvLimits.MAX_SCAN_ROWS));
      if (keys.isEmpty()) {
        break;
      }
      keys.forEach(key -> ids.add(ReplicaKey.idOf(key)));
      next = ReplicaKey.idOf(keys.get(keys.size() - 1)) + 1;
    }
    return ids.build().toArray();
  }

  private void walkNodes(Consumer<PageRef> onPage, Consumer<Gap> onGap) {
    TreeReader.Visitor visitor =
        new TreeReader.Visitor() {
          @Override
          public void reached(List<PageRef> pages) {
            onBytes.accept(0);
            pages.forEach(onPage);
          }

          @Override
          public boolean wantsRecords() {
            return false;
          }

          @Override
          public void missed(Gap gap) {
            onGap.accept(gap);
          }

          @Override
          public boolean hasEnough() {
            return tooMany;
          }
        };
    new TreeReader(fence.store(), visitor).read(published.state().root());
  }
}
