package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.SnapshotRecord;
import dev.fxfs.internal.store.tree.ChangedKeys;
import dev.fxfs.internal.store.tree.RecordSource;
import dev.fxfs.internal.store.tree.StoredTree;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Tells whether anyone has changed a volume since a snapshot. Reading it does not count, nor does
 * what the engine does by itself: emptying the graveyard, and counting and assigning quotas.
 */
public final class UserChanges {
  private static final byte[] NO_BYTES = {};

  private UserChanges() {}

  /** {@code earlier} is a snapshot. The caller holds the volumes' lock. */
  public static boolean between(VolumeState earlier, VolumeState later) {
    SnapshotRecord snapshot = Objects.requireNonNull(earlier.snapshot()).record();
    return earlier.partsWith(later).stream()
        .anyMatch(part -> later.with(part, after -> differ(snapshot, earlier.open(part), after)));
  }

  private static boolean differ(SnapshotRecord snapshot, RecordSource before, StoredTree after) {
    try (Cursor keys = ChangedKeys.since(snapshot, before, after)) {
      for (Item item = keys.next(); item != null; item = keys.next()) {
        byte[] old = before.get(item.key());
        byte[] now = after.get(item.key());
        if (!Arrays.equals(old, now) && counts(Key.decode(item.key()), before, old, now)) {
          return true;
        }
      }
    }
    return false;
  }

  private static boolean counts(
      Key key, RecordSource before, byte @Nullable [] old, byte @Nullable [] now) {
    if (!(key instanceof Key.OfObject)) {
      return key instanceof Key.Quota;
    }
    long id = new ByteReader(key.encode()).ordered();
    ObjectRecord object = before.findObject(id);
    if (object == null) {
      return true;
    } else if (before.get(new Key.Purge(id).encode()) != null) {
      return false;
    } else if (key instanceof Key.Node) {
      return now == null || !visible(object).equals(visible(ObjectRecord.decode(now)));
    }
    return !(key instanceof Key.Chunk chunk && object.trimPending())
        || !Arrays.equals(belowEnd(chunk, old, object), belowEnd(chunk, now, object));
  }

  private static byte[] belowEnd(Key.Chunk chunk, byte @Nullable [] value, ObjectRecord object) {
    long end = BlockDevice.blocksFor(object.size());
    return value == null
        ? NO_BYTES
        : Chunks.encode(Runs.within(Chunks.decode(chunk.index(), value), 0, end), false);
  }

  private static ObjectRecord visible(ObjectRecord record) {
    return record
        .withTrimPending(false)
        .plusBlocks(-record.blockCount())
        .withProject(0)
        .withMetadata(record.metadata().withoutAccessTime());
  }
}
