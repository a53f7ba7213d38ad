package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.FxfsException;
import java.util.List;
import java.util.Map;

/** Pages as one round trip has fetched them. No two need the same snapshot of the cluster. */
final class Pages {
  private final Map<byte[], byte[]> found;

  private Pages(Map<byte[], byte[]> found) {
    this.found = found;
  }

  static Pages fetch(KvStore store, List<PageRef> refs) {
    List<byte[]> keys = refs.stream().map(ref -> Space.PAGES.key(ref.id())).toList();
    return new Pages(store.transact(transaction -> transaction.getAll(keys)));
  }

  /** The verified contents, or {@link Damage}. */
  byte[] get(PageRef ref) {
    byte[] page = found.get(Space.PAGES.key(ref.id()));
    if (page == null) {
      throw new Damage(ref, "is missing");
    }
    if (!ref.equals(PageRef.of(ref.id(), page))) {
      throw new Damage(ref, "fails its checksum");
    }
    return page;
  }

  static Node node(KvStore store, PageRef ref) {
    return fetch(store, List.of(ref)).node(ref);
  }

  Node node(PageRef ref) {
    try {
      return Node.decode(get(ref));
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
