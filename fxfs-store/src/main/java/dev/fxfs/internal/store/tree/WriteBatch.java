package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.RecordMerger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The mutations of one transaction, which no tree has yet. One thread. */
public final class WriteBatch {
  private final List<Change> changes = new ArrayList<>();

  /**
   * One mutation. A batch has at most one for each key.
   *
   * @param object what the value decodes to, if it is an object's record and the caller had it
   *     decoded
   */
  public record Change(Tree tree, byte[] key, byte[] value, @Nullable ObjectRecord object) {}

  /** The value of {@code key}, with this batch's changes. */
  public byte @Nullable [] get(Tree tree, byte[] key) {
    int at = find(tree, key);
    if (at < 0) {
      return tree.get(key);
    }
    byte[] own = changes.get(at).value();
    boolean partial = RecordMerger.INSTANCE.isPartial(own);
    return RecordMerger.INSTANCE.apply(own, partial ? tree.get(key) : null);
  }

  public void put(Tree tree, byte[] key, byte[] value) {
    put(new Change(tree, key, value, null));
  }

  public void put(Tree tree, long objectId, ObjectRecord record) {
    put(new Change(tree, new Key.Node(objectId).encode(), record.encode(), record));
  }

  public List<Change> changes() {
    return changes;
  }

  private void put(Change change) {

    int at = find(change.tree, change.key);
    if (at < 0) {
      changes.add(change);
    } else if (RecordMerger.INSTANCE.isPartial(change.value)) {
      byte[] merged = RecordMerger.INSTANCE.merge(change.value, changes.get(at).value());
      changes.set(at, new Change(change.tree, change.key, merged, null));
    } else {
      changes.set(at, change);
    }
  }

  /** A linear search: transactions are bounded, and most have under ten changes. */
  private int find(Tree tree, byte[] key) {
    for (int i = changes.size() - 1; i >= 0; i--) {
      Change change = changes.get(i);
      if (change.tree().id() == tree.id() && Arrays.equals(change.key(), key)) {
        return i;
      }
    }
    return -1;
  }
}
