package dev.fxfs.internal.lsm;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A sorted map from keys to items, in memory.
 *
 * <p>Threads: one writer at a time, ordered by the caller's lock, and any number of readers, which
 * take no lock.
 *
 * <ol>
 *   <li>No node is ever removed, and its key never changes.
 *   <li>A node is complete before a volatile write links it, and a key is linked from the bottom
 *       level up. So every level is always sorted, and a subset of the one below.
 *   <li>A key's value and sequence change together, by one volatile write to its bottom node.
 *   <li>The index has each key once it is linked on the bottom level.
 * </ol>
 */
final class SkipList {
  /** One node in four rises a level, so twelve levels suit sixteen million keys. */
  private static final int MAX_HEIGHT = 12;

  private static final long GOLDEN_RATIO = 0x9e3779b97f4a7c15L;

  /** One key on one level. */
  private static final class Node implements KeyIndex.Entry {
    final long prefix;
    final byte[] key;
    final @Nullable Node down;
    volatile @Nullable Node next;

    /** Set on the bottom level only. */
    volatile @Nullable Item item;

    Node(long prefix, byte[] key, @Nullable Node down) {
      this.prefix = prefix;
      this.key = key;
      this.down = down;
    }

    @Override
    public byte[] key() {
      return key;
    }

    int compareTo(long otherPrefix, byte[] otherKey) {
      if (prefix != otherPrefix) {
        return prefix < otherPrefix ? -1 : 1;
      }
      return Arrays.compareUnsigned(key, otherKey);
    }
  }

  private final Node[] heads = new Node[MAX_HEIGHT];
  private final KeyIndex<Node> index = new KeyIndex<>();
  private volatile int height = 1;

  // Used only by the writer.
  private final Node[] predecessors = new Node[MAX_HEIGHT];
  private long randomState = GOLDEN_RATIO;

  SkipList() {
    Node below = null;
    for (int level = 0; level < MAX_HEIGHT; level++) {
      below = new Node(0, new byte[0], below);
      heads[level] = below;
    }
  }

  /** {@code hash} is the key's {@link BloomFilter#hash}. */
  @Nullable Item get(byte[] key, long hash) {
    Node node = index.get(key, (int) hash);
    return node == null ? null : node.item;
  }

  /** Stores an item and returns the one that it replaces. */
  @Nullable Item put(Item item, long hash) {
    byte[] key = item.key();
    Node node = index.get(key, (int) hash);
    if (node == null) {
      long prefix = prefixOf(key);
      ceiling(prefix, key, predecessors);
      index.add((int) hash, insert(prefix, item));
      return null;
    }
    Item replaced = node.item;
    // Keeping the node's array lets the caller's copy of the key be collected.
    node.item = new Item(node.key, item.value(), item.sequence());
    return replaced;
  }

  /** The items in a range. Puts that come after this call may or may not be seen. */
  ItemStream range(byte[] from, byte @Nullable [] toExclusive) {
    return new Range(ceiling(prefixOf(from), from, null), toExclusive);
  }

  /** The first bottom node at or after a key. {@code path} gets its predecessor on each level. */
  @CanIgnoreReturnValue
  private @Nullable Node ceiling(long prefix, byte[] key, Node @Nullable [] path) {
    int level = height - 1;
    Node node = heads[level];
    while (true) {
      Node next = node.next;
      if (next != null && next.compareTo(prefix, key) < 0) {
        node = next;
        continue;
      }
      if (path != null) {
        path[level--] = node;
      }
      if (node.down == null) {
        return next;
      }
      node = node.down;
    }
  }

  private Node insert(long prefix, Item item) {
    Node bottom = new Node(prefix, item.key(), null);
    bottom.item = item;
    link(predecessors[0], bottom);
    int oldHeight = height;
    int newHeight = randomHeight();
    Node node = bottom;
    for (int level = 1; level < newHeight; level++) {
      node = new Node(prefix, item.key(), node);
      link(level < oldHeight ? predecessors[level] : heads[level], node);
    }
    if (newHeight > oldHeight) {
      height = newHeight;
    }
    return bottom;
  }

  private static void link(Node before, Node node) {
    node.next = before.next;
    before.next = node;
  }

  private int randomHeight() {
    randomState ^= randomState << 13;
    randomState ^= randomState >>> 7;
    randomState ^= randomState << 17;
    return Math.min(MAX_HEIGHT, 1 + Long.numberOfLeadingZeros(randomState) / 2);
  }

  /** The first eight bytes, padded with zeros and biased so that signed order is key order. */
  private static long prefixOf(byte[] key) {
    int count = Math.min(Long.BYTES, key.length);
    long prefix = 0;
    for (int i = 0; i < count; i++) {
      prefix |= (key[i] & 0xffL) << (56 - 8 * i);
    }
    return prefix ^ Long.MIN_VALUE;
  }

  private static final class Range implements ItemStream {
    private final byte @Nullable [] toExclusive;
    private @Nullable Node upcoming;

    Range(@Nullable Node first, byte @Nullable [] toExclusive) {
      this.upcoming = first;
      this.toExclusive = toExclusive;
    }

    @Override
    public @Nullable Item next() {
      Node node = upcoming;
      if (node == null || LayerKeys.isPastEnd(node.key, toExclusive)) {
        return null;
      }
      upcoming = node.next;
      return node.item;
    }
  }
}
