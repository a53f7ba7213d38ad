package dev.fxfs.internal.cluster.replica;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** Reads pages and verifies them. No two calls need the same snapshot of the cluster. */
final class Pages {
  private Pages() {}

  /** The contents, in the same order, or {@link Damage}. */
  static List<byte[]> read(KvStore store, List<PageRef> refs) {
    List<byte[]> keys = refs.stream().map(ref -> Space.PAGES.key(ref.id())).toList();
    Map<byte[], byte[]> found = store.transact(transaction -> transaction.getAll(keys));
    List<byte[]> pages = new ArrayList<>();
    for (PageRef ref : refs) {
      byte[] page = found.get(keys.get(pages.size()));
      if (page == null) {
        throw new Damage(ref, "is missing");
      }
      if (!ref.equals(PageRef.of(ref.id(), page))) {
        throw new Damage(ref, "fails its checksum");
      }
      pages.add(page);
    }
    return pages;
  }

  static Node node(KvStore store, PageRef ref) {
    return node(ref, read(store, List.of(ref)).get(0));
  }

  static Node node(PageRef ref, byte[] page) {
    try {
      return Node.decode(page);
    } catch (FxfsException e) {
      throw new Damage(ref, "is malformed: " + e.getMessage());
    }
  }

  /** Returns the node, if it can stand below one of that level. */
  static Node below(int level, PageRef ref, Node node) {
    if (node.level != level - 1) {
      throw new Damage(ref, "is at the wrong level");
    }
    return node;
  }
}
