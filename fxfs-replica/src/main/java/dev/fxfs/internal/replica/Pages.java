package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.FxfsException;
import java.util.List;
import java.util.Map;

/** The pages that one round trip has fetched. Pages never change, so any snapshot will do. */
final class Pages {
  private final Map<byte[], byte[]> found;

  private Pages(Map<byte[], byte[]> found) {
    this.found = found;
  }

  static Pages fetch(KvStore store, List<PageRef> refs) {
    List<byte[]> keys = refs.stream().map(ref -> ReplicaKey.PAGES.key(ref.id())).toList();
    return new Pages(store.transact(transaction -> transaction.getAll(keys)));
  }

  /** The verified contents, or {@link DamagedPageException}. */
  byte[] get(PageRef ref) {
    byte[] page = found.get(ReplicaKey.PAGES.key(ref.id()));
    if (page == null) {
      throw new DamagedPageException(ref, "is missing");
    }
    if (!ref.equals(PageRef.of(ref.id(), page))) {
      throw new DamagedPageException(ref, "fails its checksum");
    }
    return page;
  }

  static ReplicaNode node(KvStore store, PageRef ref) {
    return fetch(store, List.of(ref)).node(ref);
  }

  ReplicaNode node(PageRef ref) {
    try {
      return ReplicaNode.decode(get(ref));
    } catch (FxfsException e) {
      throw new DamagedPageException(ref, "is malformed: " + e.getMessage());
    }
  }

  /** Returns the node, or throws if it cannot be a child of a node of this level. */
  static ReplicaNode requireChildLevel(int level, PageRef ref, ReplicaNode node) {
    if (node.level != level - 1) {
      throw new DamagedPageException(ref, "is at the wrong level");
    }
    return node;
  }
}
