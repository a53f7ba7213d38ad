package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Rebuilds a lost inner node from the pages below it, which needs one read of all pages. Such a
 * node only lists its children, and the checksum in the reference to it verifies the result.
 */
final class NodeRebuilder {
  /** Bounds memory, and is reached by 8 GiB of nodes. */
  private static final int MAX_NODES = 1 << 20;

  private static final int PAGES_PER_READ = 32;

  private record Child(int level, byte[] firstKey, PageRef page) {}

  private final KvStore store;
  private final Head head;
  private final Runnable onStep;
  private @Nullable List<Child> children;

  /** For the head's published state. {@code onStep} runs between reads, and may throw. */
  NodeRebuilder(KvStore store, Head head, Runnable onStep) {
    this.store = store;
    this.head = head;
    this.onStep = onStep;
  }

  /** Null if the page was a leaf, or one of its children is lost too. */
  @Nullable ReplicaNode rebuild(Gap gap) {
    if (children == null) {
      children = findNodes();
    }
    Map<Integer, ReplicaNode> byLevel = new HashMap<>();
    for (Child child : children) {
      if (KvKeys.ORDER.compare(child.firstKey(), gap.from()) >= 0
          && !gap.endsBefore(child.firstKey())) {
        byLevel
            .computeIfAbsent(child.level() + 1, ReplicaNode::new)
            .entries
            .put(child.firstKey(), new ReplicaNode.Stored(child.page()));
      }
    }
    return byLevel.values().stream()
        .filter(node -> PageRef.of(gap.page().id(), node.encode()).equals(gap.page()))
        .findAny()
        .orElse(null);
  }

  /** The pages that decode as nodes, apart from those that the state has replaced. */
  private List<Child> findNodes() {
    Set<Long> replaced = new HashSet<>();
    long[] firstId = {0};
    forEach(
        ReplicaKey.GARBAGE,
        head.collected(),
        list -> {
          GarbageList garbage = GarbageList.decode(head.replicaId(), list);
          if (garbage != null) {
            replaced.addAll(garbage.ids());
            // A range always covers all that came before a full transfer.
            firstId[0] = Math.max(firstId[0], garbage.to());
          }
        });
    List<Child> found = new ArrayList<>();
    forEach(
        ReplicaKey.PAGES,
        firstId[0],
        page -> {
          long id = ReplicaKey.idOf(page.key());
          ReplicaNode node =
              found.size() == MAX_NODES || replaced.contains(id) ? null : nodeOf(page.value());
          if (node != null) {
            found.add(new Child(node.level, node.entries.firstKey(), PageRef.of(id, page.value())));
          }
        });
    return found;
  }

  /** A data page may decode by chance, but is very unlikely to encode to the same bytes again. */
  private static @Nullable ReplicaNode nodeOf(byte[] page) {
    try {
      ReplicaNode node =
          page.length > 2 * ReplicaNode.TARGET_BYTES ? null : ReplicaNode.decode(page);
      return node != null && Arrays.equals(node.encode(), page) ? node : null;
    } catch (FxfsException value) {
      return null;
    }
  }

  private void forEach(ReplicaKey kind, long firstId, Consumer<KvEntry> action) {
    byte[] end = kind.key(head.publishedLimit());
    for (long next = firstId; next < head.publishedLimit(); ) {
      onStep.run();
      byte[] from = kind.key(next);
      List<KvEntry> rows = store.transact(each -> each.scan(from, end, PAGES_PER_READ));
      rows.forEach(action);
      next =
          rows.isEmpty()
              ? head.publishedLimit()
              : ReplicaKey.idOf(rows.get(rows.size() - 1).key()) + 1;
    }
  }
}
