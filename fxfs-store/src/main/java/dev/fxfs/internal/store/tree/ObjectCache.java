package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * The decoded records of the objects that one tree has lately read or changed. The calls on a file
 * come close together, and then need no search of the layers. An object has one slot, and takes it
 * from whatever was there.
 *
 * <p>Threads: one writer and any readers, and none waits. A reader stores what it has found only in
 * place of its own claim, and the writer overwrites the slot before and after it changes the tree.
 * So no record is stored that a commit has outdated.
 */
final class ObjectCache {
  private static final Slot CHANGING = new Slot(0, null);

  private final AtomicReferenceArray<@Nullable Slot> slots;

  /** Without a record it is a claim or a mark. Equal only to itself. */
  private static final class Slot {
    final long id;
    final @Nullable ObjectRecord record;

    Slot(long id, @Nullable ObjectRecord record) {
      this.id = id;
      this.record = record;
    }
  }

  /** {@code slotCount} is a power of two. */
  ObjectCache(int slotCount) {
    slots = new AtomicReferenceArray<>(slotCount);
  }

  @Nullable ObjectRecord get(long id, Records tree) {
    int index = indexOf(id);
    Slot seen = slots.get(index);
    if (seen != null && seen.id == id && seen.record != null) {
      return seen.record;
    }
    Slot claim = new Slot(id, null);
    boolean claimed = seen != CHANGING && slots.compareAndSet(index, seen, claim);
    ObjectRecord record = ObjectRecord.find(tree.get(new Key.Node(id).encode()));
    if (claimed) {
      slots.compareAndSet(index, claim, new Slot(id, record));
    }
    return record;
  }

  void beforeChange(long id) {
    slots.set(indexOf(id), CHANGING);
  }

  /** {@code record} is null if the object is gone, or its record is not at hand. */
  void afterChange(long id, @Nullable ObjectRecord record) {
    slots.set(indexOf(id), record == null ? null : new Slot(id, record));
  }

  private int indexOf(long id) {
    return (int) id & (slots.length() - 1);
  }
}
