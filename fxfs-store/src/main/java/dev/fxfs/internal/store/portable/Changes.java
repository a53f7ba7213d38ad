package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.tree.ChangedKeys;
import dev.fxfs.internal.store.tree.RecordSource;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.Arrays;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The records in which a later state of a volume differs from a snapshot. It needs no key. */
public final class Changes {
  /** A record's two values, of which a missing one is null. They differ. */
  public record Change(Key key, byte @Nullable [] before, byte @Nullable [] after) {}

  private Changes() {}

  /**
   * Reports the changes in the order of their keys, except that a deleted entry follows its link.
   * {@code before} is the tree of {@code snapshot}, and {@code after} the volume's or a later
   * snapshot's. If a repair has come since the snapshot, both trees are read whole.
   */
  public static void since(
      VolumeSnapshot snapshot, RecordSource before, StoredTree after, Consumer<Change> changes) {
    ChangedKeys.since(snapshot.record(), before, after)
        .consume(item -> compare(item.key(), before, after, changes));
  }

  private static void compare(
      byte[] bytes, RecordSource before, RecordSource after, Consumer<Change> changes) {
    Key key = Key.decode(bytes);
    byte[] old = before.get(bytes);
    byte[] value = after.get(bytes);
    if (Arrays.equals(old, value) || (key instanceof Key.Entry && value == null)) {
      return;
    }
    changes.accept(new Change(key, old, value));
    if (key instanceof Key.Link link && value == null) {
      Key entry = link.entry();
      if (after.get(entry.encode()) == null) {
        changes.accept(new Change(entry, before.get(entry.encode()), null));
      }
    }
  }
}
