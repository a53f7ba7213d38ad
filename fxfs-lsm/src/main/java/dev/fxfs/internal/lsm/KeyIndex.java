package dev.fxfs.internal.lsm;

import java.util.Arrays;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * A hash table from keys to the entries of a skip list. A lookup touches one or two cache lines,
 * where a search of the list touches dozens.
 *
 * <p>Threads: one writer and any readers. Nothing is removed, and an entry is published after its
 * hash. A larger table is published when it is complete, and before anything is added to it.
 */
final class KeyIndex<E extends KeyIndex.Entry> {
  private static final int FIRST_SLOTS = 64;

  /** What the table finds. */
  interface Entry {
    byte[] key();
  }

  private record Table<E>(int[] hashes, AtomicReferenceArray<@Nullable E> entries) {
    Table(int slots) {
      this(new int[slots], new AtomicReferenceArray<>(slots));
    }

    void add(int hash, E entry) {
      int slot = hash & (hashes.length - 1);
      while (entries.getPlain(slot) != null) {
        slot = (slot + 1) & (hashes.length - 1);
      }
      hashes[slot] = hash;
      entries.setRelease(slot, entry);
    }
  }

  private volatile Table<E> table = new Table<>(FIRST_SLOTS);

  /** Used only by the writer. */
  private int count;

  @Nullable E get(byte[] key, int hash) {
    Table<E> now = table;
    int mask = now.hashes.length - 1;
    for (int slot = hash & mask; ; slot = (slot + 1) & mask) {
      E entry = now.entries.get(slot);
      if (entry == null || (now.hashes[slot] == hash && Arrays.equals(entry.key(), key))) {
        return entry;
      }
    }
  }

  /** Adds an entry whose key the table does not have. */
  void add(int hash, E entry) {
    Table<E> now = table;
    if (++count > now.hashes.length / 8 * 5) {
      Table<E> larger = new Table<>(2 * now.hashes.length);
      for (int slot = 0; slot < now.hashes.length; slot++) {
        E old = now.entries.getPlain(slot);
        if (old != null) {
          larger.add(now.hashes[slot], old);
        }
      }
      table = larger;
      now = larger;
    }
    now.add(hash, entry);
  }
}
