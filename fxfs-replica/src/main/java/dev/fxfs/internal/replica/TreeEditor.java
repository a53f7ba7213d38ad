package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.replica.ReplicaNode.Changed;
import dev.fxfs.internal.replica.ReplicaNode.Inline;
import dev.fxfs.internal.replica.ReplicaNode.Slot;
import dev.fxfs.internal.replica.ReplicaNode.Stored;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Edits a tree by copy-on-write. The nodes that are touched stay in memory, at any size, until
 * {@link #write} splits them into pages. One thread.
 */
final class TreeEditor {
  /** A longer value has its own page, so that it is not sent again when its neighbours change. */
  private static final int MAX_INLINE_BYTES = 2560;

  /** A changed node below this size is merged with its neighbour, so that deleting frees pages. */
  private static final int MIN_NODE_BYTES = ReplicaNode.TARGET_BYTES / 3;

  /** Counted for each edit, so that a run of deletions adds to the work too. */
  private static final int EDIT_BYTES = 32;

  private final KvStore store;
  private final PageBatcher pages;
  private @Nullable PageRef stored;
  private @Nullable ReplicaNode root;
  private long workBytes;

  TreeEditor(KvStore store, PageBatcher pages, @Nullable PageRef root) {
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
      root = stored == null ? new ReplicaNode(0) : take(stored);
    }
    ReplicaNode node = root;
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
      root = new ReplicaNode(0);
      return;
    }
    ReplicaNode node = root == null ? take(Objects.requireNonNull(stored)) : root;
    root = node;
    while (!new Stored(gap.page()).equals(node.entries.get(gap.from()))) {
      node = open(node, Objects.requireNonNull(node.entries.floorKey(gap.from())));
    }
    while (node.level > 0) {
      ReplicaNode empty = new ReplicaNode(node.level - 1);
      node.entries.put(gap.from(), new Changed(empty));
      node = empty;
    }
  }

  /** Returns the new root. The pages must be committed before the next {@link #put}. */
  @Nullable PageRef write() {
    ReplicaNode top = root;
    if (top != null) {
      balance(top);
      while (top.level > 0 && top.entries.size() == 1) {
        top = open(top, top.entries.firstKey());
      }
      NavigableMap<byte[], Slot> written = write(top);
      for (int level = top.level + 1; written.size() > 1; level++) {
        ReplicaNode parent = new ReplicaNode(level);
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

  private ReplicaNode open(ReplicaNode parent, byte[] key) {
    Slot slot = Objects.requireNonNull(parent.entries.get(key));
    if (slot instanceof Changed changed) {
      return changed.node();
    }
    PageRef ref = ((Stored) slot).page();
    ReplicaNode child = Pages.requireChildLevel(parent.level, ref, take(ref));
    parent.entries.put(key, new Changed(child));
    return child;
  }

  private ReplicaNode take(PageRef ref) {
    ReplicaNode node = Pages.node(store, ref);
    pages.retire(ref);
    workBytes += ref.sizeBytes();
    return node;
  }

  /** Drops the changed nodes below this one that are empty, and merges those that are small. */
  private void balance(ReplicaNode parent) {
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

  /** Returns the entries that replace the node in its parent. */
  private NavigableMap<byte[], Slot> write(ReplicaNode node) {
    ReplicaNode flat = new ReplicaNode(node.level);
    node.entries.forEach(
        (key, slot) -> {
          if (slot instanceof Changed changed) {
            flat.entries.putAll(write(changed.node()));
          } else {
            flat.entries.put(key, slot);
          }
        });
    NavigableMap<byte[], Slot> written = new TreeMap<>(KvKeys.ORDER);
    for (ReplicaNode part : flat.split()) {
      written.put(part.entries.firstKey(), new Stored(pages.write(part.encode())));
    }
    return written;
  }
}
