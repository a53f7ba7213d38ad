package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * Caches the decoded records of the objects that one tree has recently read or changed. Calls on a
 * file come close together, and then need no search of the layers. The cache is direct-mapped: an
 * object evicts whatever was in its slot.
 *
 * <p>There is one writer and any number of readers, and none waits. A reader first puts a
 * placeholder into the slot, and stores what it found only if that is still there. The writer
 * overwrites the slot before and after it changes the tree. So an outdated record is never stored.
 */
final class ObjectCache {
  private static final Slot CHANGING = new Slot(0, null);

  private final AtomicReferenceArray<@Nullable Slot> slots;

  /** Without a record it is a reader's placeholder or the writer's mark. Compared by identity. */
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

  @Nullable ObjectRecord get(long id, RecordSource tree) {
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

  /** {@code record} is null if the object is gone, or its record has not been decoded. */
  void afterChange(long id, @Nullable ObjectRecord record) {
    slots.set(indexOf(id), record == null ? null : new Slot(id, record));
  }

  private int indexOf(long id) {
    return (int) id & (slots.length() - 1);
  }
}
