package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.SnapshotRecord;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The snapshot that closed an epoch of a volume. */
public record Snapshot(long volumeId, long epoch, SnapshotRecord record) {
  /** Starts the name of a hidden snapshot. The rest is its owner's, who may have several. */
  public static final String INTERNAL_PREFIX = "@";

  /** The snapshots of a volume, oldest first. */
  public static List<Snapshot> allOf(Records root, long volumeId) {
    List<Snapshot> snapshots = new ArrayList<>();
    for (Records.Stored<Key.Snapshot> one :
        root.list(new Key.Snapshot(volumeId, 0), new Key.Snapshot(volumeId, -1))) {
      snapshots.add(new Snapshot(volumeId, one.key().epoch(), SnapshotRecord.decode(one.value())));
    }
    return snapshots;
  }

  public String name() {
    return record.name();
  }

  public boolean isInternal() {
    return name().startsWith(INTERNAL_PREFIX);
  }

  /** Who a hidden one is kept for. Null for a user's, and for one that a repair has disowned. */
  public @Nullable String owner() {
    return isInternal() && name().length() > INTERNAL_PREFIX.length()
        ? name().substring(INTERNAL_PREFIX.length())
        : null;
  }

  /**
   * As a repair leaves it, which may remove records without a tombstone. The journal's positions
   * then do not tell what has changed since, and a hidden one is of no use to its owner.
   */
  public SnapshotRecord afterRepair() {
    return new SnapshotRecord(
        isInternal() ? INTERNAL_PREFIX : name(),
        record.treeId(),
        SnapshotRecord.UNKNOWN_SEQUENCE,
        record.lastObjectId(),
        record.time());
  }

  public byte[] key() {
    return new Key.Snapshot(volumeId, epoch).encode();
  }
}
