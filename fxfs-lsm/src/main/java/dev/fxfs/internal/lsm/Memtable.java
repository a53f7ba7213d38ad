package dev.fxfs.internal.lsm;

import org.jspecify.annotations.Nullable;

/** The in-memory layer, mutable or frozen: a skip list and its totals. One writer, any readers. */
final class Memtable {
  /**
   * An item, 1.33 nodes, two arrays' headers and padding, and a share of the index, with compressed
   * pointers.
   */
  private static final int HEAP_BYTES_PER_ITEM = 144;

  private final SkipList items = new SkipList();
  private final MergeFunction merge;
  private volatile long memoryBytes;
  private volatile long boundBytes;
  private volatile long deletions;
  private volatile long oldestSequence = Long.MAX_VALUE;

  Memtable(MergeFunction merge) {
    this.merge = merge;
  }

  static boolean isPartial(MergeFunction merge, byte[] value) {
    return value.length > 0 && merge.isPartial(value);
  }

  static int reservedBytes(MergeFunction merge, byte[] value) {
    return value.length == 0 || merge.isPartial(value) ? 0 : merge.reservedBytes(value);
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // There is one writer.
  void put(byte[] key, byte[] value, long sequence) {
    byte[] merged = value;
    boolean partial = isPartial(merge, value);
    long hash = BloomFilter.hash(key);
    Item older = partial ? items.get(key, hash) : null;
    if (older != null) {
      merged = merge.merge(value, older.value());
      partial = isPartial(merge, merged);
    }
    Item.checkLengths(key, merged);
    if (sequence < oldestSequence) {
      oldestSequence = sequence;
    }
    if (merged.length == 0) {
      deletions++;
    }
    Item replaced = items.put(new Item(key, merged, sequence), hash);
    long bound = LayerFile.itemBoundBytes(key, merged, partial) + reservedBytes(merge, merged);
    if (replaced == null) {
      memoryBytes += HEAP_BYTES_PER_ITEM + key.length + merged.length;
      boundBytes += bound;
    } else {
      byte[] old = replaced.value();
      memoryBytes += merged.length - old.length;
      boundBytes +=
          bound
              - LayerFile.itemBoundBytes(key, old, isPartial(merge, old))
              - reservedBytes(merge, old);
    }
  }

  @Nullable Item get(byte[] key, long hash) {
    return items.get(key, hash);
  }

  ItemStream range(byte[] from, byte @Nullable [] toExclusive) {
    return items.range(from, toExclusive);
  }

  long memoryBytes() {
    return memoryBytes;
  }

  long boundBytes() {
    return boundBytes;
  }

  /** How many tombstones were put. */
  long deletions() {
    return deletions;
  }

  long oldestSequence() {
    return oldestSequence;
  }
}
