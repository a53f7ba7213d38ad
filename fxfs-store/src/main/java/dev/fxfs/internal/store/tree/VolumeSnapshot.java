package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.SnapshotRecord;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The snapshot that closed an epoch of a volume. */
public record VolumeSnapshot(long volumeId, long epoch, SnapshotRecord record) {
  /** A replication snapshot's name is this plus the name of its owner, who may have several. */
  public static final String INTERNAL_PREFIX = "@";

  /** The owner of the snapshot that shows whether a copy still has the state that it received. */
  public static final String RECEIVED_OWNER = "received";

  /** The snapshots of a volume, oldest first. */
  public static List<VolumeSnapshot> allOf(RecordSource root, long volumeId) {
    List<VolumeSnapshot> snapshots = new ArrayList<>();
    for (var one : root.list(new Key.Snapshot(volumeId, 0), new Key.Snapshot(volumeId, -1))) {
      snapshots.add(
          new VolumeSnapshot(volumeId, one.key().epoch(), SnapshotRecord.decode(one.value())));
    }
    return snapshots;
  }

  public String name() {
    return record.name();
  }

  public boolean isInternal() {
    return name().startsWith(INTERNAL_PREFIX);
  }

  /** The owner of a replication snapshot. Null for a user's snapshot, and after a repair. */
  public @Nullable String owner() {
    return isInternal() && name().length() > INTERNAL_PREFIX.length()
        ? name().substring(INTERNAL_PREFIX.length())
        : null;
  }

  /**
   * The record as a repair leaves it. A repair may remove records without a tombstone, so journal
   * positions no longer tell what has changed. That makes a replication snapshot useless, and it
   * loses its owner. A snapshot that was {@code altered} is no base for a transfer to its copies.
   */
  public SnapshotRecord afterRepair(boolean altered) {
    SnapshotRecord kept =
        record.withName(isInternal() ? INTERNAL_PREFIX : name()).withUnknownSequence();
    return altered ? kept.withNewIdentity() : kept;
  }

  public byte[] key() {
    return new Key.Snapshot(volumeId, epoch).encode();
  }
}
