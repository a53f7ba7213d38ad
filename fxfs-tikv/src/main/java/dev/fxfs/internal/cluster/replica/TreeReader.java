package dev.fxfs.internal.cluster.replica;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.replica.Node.Inline;
import dev.fxfs.internal.cluster.replica.Node.Slot;
import dev.fxfs.internal.cluster.replica.Node.Stored;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Lists a whole tree in the order of its keys, with many pages to a round trip. */
final class TreeReader {
  /** One batch of each level is in memory. */
  private static final int BATCH_BYTES = 1 << 20;

  private final KvStore store;
  private final Consumer<List<PageRef>> beforeRead;
  private final BiConsumer<byte[], byte[]> records;

  TreeReader(
      KvStore store, Consumer<List<PageRef>> beforeRead, BiConsumer<byte[], byte[]> records) {
    this.store = store;
    this.beforeRead = beforeRead;
    this.records = records;
  }

  /** Throws {@link Damage} at the first page that is not as it should be. */
  void read(@Nullable PageRef root) {
    if (root != null) {
      beforeRead.accept(List.of(root));
      Node node = Pages.node(store, root);
      walk(node.level, List.copyOf(node.entries.entrySet()));
    }
  }

  private void walk(int level, List<Map.Entry<byte[], Slot>> entries) {
    List<PageRef> refs = new ArrayList<>();
    long bytes = 0;
    int start = 0;
    for (int end = 1; end <= entries.size(); end++) {
      if (entries.get(end - 1).getValue() instanceof Stored stored) {
        refs.add(stored.page());
        bytes += stored.page().sizeBytes();
      }
      if (bytes >= BATCH_BYTES || end == entries.size()) {
        beforeRead.accept(refs);
        Iterator<byte[]> pages = Pages.read(store, refs).iterator();
        if (level == 0) {
          emit(entries.subList(start, end), pages);
        } else {
          descend(level, refs, pages);
        }
        refs.clear();
        bytes = 0;
        start = end;
      }
    }
  }

  private void emit(List<Map.Entry<byte[], Slot>> entries, Iterator<byte[]> pages) {
    for (Map.Entry<byte[], Slot> entry : entries) {
      records.accept(
          entry.getKey(),
          entry.getValue() instanceof Inline inline ? inline.value() : pages.next());
    }
  }

  private void descend(int level, List<PageRef> refs, Iterator<byte[]> pages) {
    List<Map.Entry<byte[], Slot>> below = new ArrayList<>();
    for (PageRef ref : refs) {
      below.addAll(Pages.below(level, ref, Pages.node(ref, pages.next())).entries.entrySet());
    }
    walk(level - 1, below);
  }
}
