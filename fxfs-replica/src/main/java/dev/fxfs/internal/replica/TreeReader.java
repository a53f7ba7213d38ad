package dev.fxfs.internal.replica;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.replica.ReplicaNode.Inline;
import dev.fxfs.internal.replica.ReplicaNode.Slot;
import dev.fxfs.internal.replica.ReplicaNode.Stored;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Lists a tree in the order of its keys, with many pages to a round trip. For one walk. */
final class TreeReader {
  /** One batch of each level is in memory. */
  private static final int BATCH_BYTES = 1 << 20;

  /** Receives records and gaps in the order of their keys. */
  interface Visitor {
    /** Called with the pages that the walk reaches, before they are read. */
    default void reached(List<PageRef> pages) {}

    /** If false, only nodes are read, and {@link #record} is not called. */
    default boolean wantsRecords() {
      return true;
    }

    default void record(byte[] key, byte[] value) {}

    /** Called for a lost inner node or root. If it returns null, the node counts as a gap. */
    default @Nullable ReplicaNode rebuild(Gap gap) {
      return null;
    }

    /** If this returns, the walk goes on after the gap. */
    default void missed(Gap gap) {
      throw gap.damage();
    }

    /** Ends the walk before the next record or gap. */
    default boolean hasEnough() {
      return false;
    }
  }

  /** An entry of a node, with the end of the keys that it leads to. */
  private record Span(byte[] key, byte @Nullable [] end, Slot slot) {}

  private final KvStore store;
  private final Visitor visitor;
  private byte[] start = {};
  private byte @Nullable [] stoppedAt;

  TreeReader(KvStore store, Visitor visitor) {
    this.store = store;
    this.visitor = visitor;
  }

  void read(@Nullable PageRef root) {
    readFrom(root, new byte[0]);
  }

  /** Returns the key at which to resume, or null if the walk came to the end of the tree. */
  @CanIgnoreReturnValue
  byte @Nullable [] readFrom(@Nullable PageRef root, byte[] firstKey) {
    if (root == null) {
      return null;
    }
    start = firstKey;
    visitor.reached(List.of(root));
    ReplicaNode node;
    try {
      node = Pages.node(store, root);
    } catch (DamagedPageException e) {
      Gap gap = new Gap(root, /* isNode= */ true, new byte[0], null, e);
      node = visitor.rebuild(gap);
      if (node == null) {
        visitor.missed(gap);
        return null;
      }
    }
    walk(node.level, spansOf(node, null));
    return stoppedAt;
  }

  /** Leaves out those that lie before the start. */
  private List<Span> spansOf(ReplicaNode node, byte @Nullable [] nodeEnd) {
    List<Span> spans = new ArrayList<>();
    node.entries.forEach(
        (key, slot) -> {
          byte[] next = node.level == 0 ? KvKeys.after(key) : node.entries.higherKey(key);
          byte[] end = next == null ? nodeEnd : next;
          if (end == null || KvKeys.ORDER.compare(end, start) > 0) {
            spans.add(new Span(key, end, slot));
          }
        });
    return spans;
  }

  private void walk(int level, List<Span> spans) {
    List<PageRef> refs = new ArrayList<>();
    long bytes = 0;
    int first = 0;
    for (int end = 1; end <= spans.size() && !stopsAt(spans.get(first)); end++) {
      if (spans.get(end - 1).slot() instanceof Stored stored) {
        refs.add(stored.page());
        bytes += stored.page().sizeBytes();
      }
      if (bytes >= BATCH_BYTES || end == spans.size()) {
        visitor.reached(refs);
        if (level > 0) {
          descend(level, spans.subList(first, end), Pages.fetch(store, refs));
        } else if (visitor.wantsRecords()) {
          emit(spans.subList(first, end), Pages.fetch(store, refs));
        }
        refs.clear();
        bytes = 0;
        first = end;
      }
    }
  }

  private void emit(List<Span> spans, Pages pages) {
    for (Span span : spans) {
      if (stopsAt(span)) {
        return;
      } else if (span.slot() instanceof Inline inline) {
        visitor.record(span.key(), inline.value());
        continue;
      }
      PageRef ref = ((Stored) span.slot()).page();
      byte[] value;
      try {
        value = pages.get(ref);
      } catch (DamagedPageException e) {
        visitor.missed(new Gap(ref, /* isNode= */ false, span.key(), span.end(), e));
        continue;
      }
      visitor.record(span.key(), value);
    }
  }

  private void descend(int level, List<Span> spans, Pages pages) {
    List<Span> below = new ArrayList<>();
    for (Span span : spans) {
      PageRef ref = ((Stored) span.slot()).page();
      try {
        below.addAll(spansOf(Pages.requireChildLevel(level, ref, pages.node(ref)), span.end()));
      } catch (DamagedPageException e) {
        walk(level - 1, below);
        below.clear();
        Gap gap = new Gap(ref, /* isNode= */ true, span.key(), span.end(), e);
        ReplicaNode rebuilt = level > 1 ? visitor.rebuild(gap) : null;
        if (rebuilt != null) {
          below.addAll(spansOf(rebuilt, span.end()));
        } else if (!stopsAt(span)) {
          visitor.missed(gap);
        }
      }
    }
    walk(level - 1, below);
  }

  private boolean stopsAt(Span span) {
    if (stoppedAt == null && visitor.hasEnough()) {
      stoppedAt = span.key();
    }
    return stoppedAt != null;
  }
}
