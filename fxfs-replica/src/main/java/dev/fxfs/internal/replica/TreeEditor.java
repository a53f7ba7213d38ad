package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.Keys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.replica.Node.Changed;
import dev.fxfs.internal.replica.Node.Inline;
import dev.fxfs.internal.replica.Node.Slot;
import dev.fxfs.internal.replica.Node.Stored;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Changes a tree by copying. The nodes that are touched stay in memory, at any size, until {@link
 * #write} cuts them into pages. One thread.
 */
final class TreeEditor {
  /** A longer value has its own page, so that it is not sent again when its neighbours change. */
  private static final int MAX_INLINE_BYTES = 2560;

  /** A changed node below this size joins its neighbour, so that deleting gives the keys back. */
  private static final int MIN_NODE_BYTES = Node.TARGET_BYTES / 3;

  /** Counted for each edit, so that a run of deletions adds to the work too. */
  private static final int EDIT_BYTES = 32;

  private final KvStore store;
  private final PageWriter pages;
  private @Nullable PageRef stored;
  private @Nullable Node root;
  private long workBytes;

  TreeEditor(KvStore store, PageWriter pages, @Nullable PageRef root) {
    this.store = store;
    this.pages = pages;
    this.stored = root;
  }

  /** What has been read and put since the last {@link #write}, which bounds the memory held. */
  long workBytes() {
    return workBytes;
  }

  /** A null value deletes the key, if it is there. */
  void put(byte[] key, byte @Nullable [] value) {
    if (root == null) {
      root = stored == null ? new Node(0) : take(stored);
    }
    Node node = root;
    while (node.level > 0) {
      byte[] floor = node.entries.floorKey(key);
      node = open(node, floor == null ? node.entries.firstKey() : floor);
    }
    Slot old = value == null ? node.entries.remove(key) : node.entries.put(key, slotOf(value));
    if (old instanceof Stored large) {
      pages.retire(large.page());
    }
    workBytes += (long) EDIT_BYTES + key.length + (value == null ? 0 : value.length);
  }

  /** Puts an empty node in the place of a damaged one. Call it before any other edit. */
  void dropNode(Gap gap) {
    pages.retire(gap.page());
    if (gap.isRoot()) {
      root = new Node(0);
      return;
    }
    Node node = root == null ? take(Objects.requireNonNull(stored)) : root;
    root = node;
    while (!new Stored(gap.page()).equals(node.entries.get(gap.from()))) {
      node = open(node, Objects.requireNonNull(node.entries.floorKey(gap.from())));
    }
    while (node.level > 0) {
      Node empty = new Node(node.level - 1);
      node.entries.put(gap.from(), new Changed(empty));
      node = empty;
    }
  }

  /** Returns the new root. The pages must be committed before the next {@link #put}. */
  @Nullable PageRef write() {
    Node top = root;
    if (top != null) {
      balance(top);
      while (top.level > 0 && top.entries.size() == 1) {
        top = open(top, top.entries.firstKey());
      }
      NavigableMap<byte[], Slot> written = write(top);
      for (int level = top.level + 1; written.size() > 1; level++) {
        Node parent = new Node(level);
        parent.entries.putAll(written);
        written = write(parent);
      }
      stored = written.isEmpty() ? null : ((Stored) written.firstEntry().getValue()).page();
    }
    root = null;
    workBytes = 0;
    return stored;
  }

  private Slot slotOf(byte[] value) {
    return value.length > MAX_INLINE_BYTES ? new Stored(pages.write(value)) : new Inline(value);
  }

  private Node open(Node parent, byte[] key) {
    Slot slot = Objects.requireNonNull(parent.entries.get(key));
    if (slot instanceof Changed changed) {
      return changed.node();
    }
    PageRef ref = ((Stored) slot).page();
    Node child = Pages.below(parent.level, ref, take(ref));
    parent.entries.put(key, new Changed(child));
    return child;
  }

  private Node take(PageRef ref) {
    Node node = Pages.node(store, ref);
    pages.retire(ref);
    workBytes += ref.sizeBytes();
    return node;
  }

  /** Drops the changed nodes below this one that are empty, and joins those that are small. */
  private void balance(Node parent) {
    for (Slot slot : parent.entries.values()) {
      if (slot instanceof Changed changed) {
        balance(changed.node());
      }
    }
    parent.entries.values().removeIf(s -> s instanceof Changed c && c.node().entries.isEmpty());
    byte[] key = parent.level == 0 || parent.entries.isEmpty() ? null : parent.entries.firstKey();
    while (key != null && parent.entries.size() > 1) {
      byte[] next = parent.entries.higherKey(key);
      if (parent.entries.get(key) instanceof Changed changed
          && changed.node().sizeBytes() < MIN_NODE_BYTES) {
        byte[] right = next == null ? key : next;
        key = Objects.requireNonNull(parent.entries.lowerKey(right));
        open(parent, key).entries.putAll(open(parent, right).entries);
        parent.entries.remove(right);
      } else {
        key = next;
      }
    }
  }

  /** Returns the entries that stand for the node in its parent. */
  private NavigableMap<byte[], Slot> write(Node node) {
    Node flat = new Node(node.level);
    node.entries.forEach(
        (key, slot) -> {
          if (slot instanceof Changed changed) {
            flat.entries.putAll(write(changed.node()));
          } else {
            flat.entries.put(key, slot);
          }
        });
    NavigableMap<byte[], Slot> written = new TreeMap<>(Keys.ORDER);
    for (Node part : flat.split()) {
      written.put(part.entries.firstKey(), new Stored(pages.write(part.encode())));
    }
    return written;
  }
}
