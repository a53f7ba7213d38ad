package dev.fxfs.internal.lsm;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayDeque;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * Bounds the decoded blocks that the layers of any number of trees keep, and evicts by CLOCK.
 *
 * <p>There is no map: an open layer owns {@link Slots} for its partitions, and each partition for
 * its data blocks. A hit is an array read and takes no lock. A miss, which has just paid for I/O,
 * takes the one lock. The blocks of a retired layer or an evicted partition get no more hits, and
 * stay counted until the clock hand reaches them.
 */
public final class BlockCache {
  /** An entry, its place in the ring and the headers of what it holds. */
  private static final int HEAP_BYTES_PER_ENTRY = 128;

  private final long maxBytes;

  /** The clock hand is at the head. */
  @GuardedBy("this")
  private final ArrayDeque<Entry<?>> ring = new ArrayDeque<>();

  @GuardedBy("this")
  private long usedBytes;

  public BlockCache(long maxBytes) {
    if (maxBytes < 0) {
      throw new IllegalArgumentException("a cache cannot hold " + maxBytes + " bytes");
    }
    this.maxBytes = maxBytes;
  }

  /** Keeps a value in a slot, unless another thread was first or the value could never fit. */
  synchronized <T> void add(Slots<T> slots, int index, T value, long valueBytes) {
    long weightBytes = valueBytes + HEAP_BYTES_PER_ENTRY;
    if (weightBytes > maxBytes || slots.entries.get(index) != null) {
      return;
    }
    // Second chances end after one turn, or busy readers could keep the hand going for ever.
    for (int chances = ring.size(); usedBytes + weightBytes > maxBytes; chances--) {
      Entry<?> oldest = ring.removeFirst();
      if (oldest.used && chances > 0) {
        oldest.used = false;
        ring.addLast(oldest);
      } else {
        oldest.slots.entries.set(oldest.index, null);
        usedBytes -= oldest.weightBytes;
      }
    }
    Entry<T> entry = new Entry<>(slots, index, value, weightBytes);
    slots.entries.set(index, entry);
    ring.addLast(entry);
    usedBytes += weightBytes;
  }

  synchronized long usedBytes() {
    return usedBytes;
  }

  /** An array of cache entries, which the cache fills and evicts. */
  static final class Slots<T> {
    private final AtomicReferenceArray<@Nullable Entry<T>> entries;

    Slots(int count) {
      entries = new AtomicReferenceArray<>(count);
    }

    @Nullable T get(int index) {
      Entry<T> entry = entries.get(index);
      if (entry == null) {
        return null;
      }
      if (!entry.used) {
        entry.used = true;
      }
      return entry.value;
    }
  }

  private static final class Entry<T> {
    final Slots<T> slots;
    final int index;
    final T value;
    final long weightBytes;

    /** Not synchronized: a lost update only makes one eviction a worse choice. */
    boolean used;

    Entry(Slots<T> slots, int index, T value, long weightBytes) {
      this.slots = slots;
      this.index = index;
      this.value = value;
      this.weightBytes = weightBytes;
    }
  }
}
