package dev.fxfs.internal.lsm;

import java.util.Arrays;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Caches the merged values of recently used keys, for any number of trees. A hit saves searching
 * the layers. It is direct-mapped: each key has one slot, and evicts what was there.
 *
 * <p>Threads: any number, and none waits.
 *
 * <ol>
 *   <li>A reader puts a claim of its own into the slot before it searches the tree, and stores what
 *       it found only in place of that claim.
 *   <li>A put overwrites the slot before and after it changes the tree, and no reader claims it in
 *       between. So no value is stored that a put has outdated.
 * </ol>
 */
public final class RecordCache {
  /** An entry, and the headers and padding of its two arrays. */
  private static final int HEAP_BYTES_PER_ENTRY = 72;

  private static final int HEAP_BYTES_PER_SLOT = 4;

  /** Less than any entry takes, so that few keys meet in a slot. */
  private static final int BUDGET_BYTES_PER_SLOT = 64;

  private static final int MAX_SLOTS = 1 << 24;

  /** A longer value would push out many others, and gains the least. */
  private static final int MAX_VALUE_BYTES = 4096;

  private static final Entry CHANGING = new Entry(null, LayerKeys.LOWEST, Item.tombstone());

  private final AtomicReferenceArray<@Nullable Entry> slots;
  private final long maxBytes;
  private final AtomicLong usedBytes;
  private final AtomicInteger hand = new AtomicInteger();

  /** An entry without an owner is a reader's claim or {@link #CHANGING}, and matches no key. */
  private static final class Entry {
    final @Nullable View owner;
    final byte[] key;
    final byte[] value;
    final int weightBytes;

    Entry(@Nullable View owner, byte[] key, byte[] value) {
      this.owner = owner;
      this.key = key;
      this.value = value;
      weightBytes = owner == null ? 0 : HEAP_BYTES_PER_ENTRY + key.length + value.length;
    }
  }

  public RecordCache(long maxBytes) {
    this.maxBytes = maxBytes;
    long wanted = Math.max(1, Math.min(MAX_SLOTS, maxBytes / BUDGET_BYTES_PER_SLOT));
    slots = new AtomicReferenceArray<>((int) Long.highestOneBit(wanted));
    usedBytes = new AtomicLong((long) slots.length() * HEAP_BYTES_PER_SLOT);
  }

  long usedBytes() {
    return usedBytes.get();
  }

  /** One tree's view of the cache, which starts empty. An absent key's value is the tombstone. */
  final class View {
    byte[] get(byte[] key, UnaryOperator<byte[]> search) {
      int slot = slotOf(key);
      Entry seen = slots.get(slot);
      if (seen != null && seen.owner == this && Arrays.equals(seen.key, key)) {
        return seen.value;
      }
      Entry claim = new Entry(null, LayerKeys.LOWEST, Item.tombstone());
      boolean claimed = seen != CHANGING && swap(slot, seen, claim);
      byte[] value = search.apply(key);
      if (claimed && swap(slot, claim, entryOf(key, value))) {
        evict();
      }
      return value;
    }

    void beforePut(byte[] key) {
      set(slotOf(key), CHANGING);
    }

    /** The value is complete, or null to keep none. */
    void afterPut(byte[] key, byte @Nullable [] value) {
      set(slotOf(key), entryOf(key, value));
      evict();
    }

    private @Nullable Entry entryOf(byte[] key, byte @Nullable [] value) {
      return value == null || value.length > MAX_VALUE_BYTES ? null : new Entry(this, key, value);
    }

    private int slotOf(byte[] key) {
      return ((int) BloomFilter.hash(key) + hashCode()) & (slots.length() - 1);
    }
  }

  private void set(int slot, @Nullable Entry entry) {
    account(slots.getAndSet(slot, entry), entry);
  }

  private boolean swap(int slot, @Nullable Entry expected, @Nullable Entry entry) {
    boolean swapped = slots.compareAndSet(slot, expected, entry);
    if (swapped) {
      account(expected, entry);
    }
    return swapped;
  }

  private void account(@Nullable Entry old, @Nullable Entry entry) {
    int bytes = (entry == null ? 0 : entry.weightBytes) - (old == null ? 0 : old.weightBytes);
    if (bytes != 0) {
      usedBytes.addAndGet(bytes);
    }
  }

  /** Evicts in slot order, which is random with respect to the keys. */
  private void evict() {
    for (int left = slots.length(); left > 0 && usedBytes.get() > maxBytes; left--) {
      int slot = hand.getAndIncrement() & (slots.length() - 1);
      Entry entry = slots.get(slot);
      if (entry != null && entry.owner != null && slots.compareAndSet(slot, entry, null)) {
        account(entry, null);
      }
    }
  }
}
