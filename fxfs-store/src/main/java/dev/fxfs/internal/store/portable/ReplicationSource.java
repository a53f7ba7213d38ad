package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.store.volume.SnapshotAdmin;
import dev.fxfs.internal.store.volume.VolumeNotes;
import dev.fxfs.internal.store.volume.Volumes;
import java.util.List;
import java.util.SortedMap;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A volume as replication sees it. Each replica is an <em>owner</em>: it chooses a name, under
 * which it keeps one note and some replication snapshots. A source stays valid across rollbacks,
 * and needs no key. Thread-safe.
 */
public final class ReplicationSource {
  private final Volumes volumes;
  private final Supplier<SnapshotAdmin> admin;
  private final long volumeId;
  private final VolumeNotes notes;

  /** {@code admin} fails if the file system is read-only. */
  public ReplicationSource(Volumes volumes, Supplier<SnapshotAdmin> admin, String volume) {
    this.volumes = volumes;
    this.admin = admin;
    volumeId = volumes.get(volume).tree().id();
    notes = new VolumeNotes(volumes, volumeId);
  }

  /** Durably takes a replication snapshot of every change that had committed at the call. */
  public ReplicationSnapshot take(String owner) {
    return new ReplicationSnapshot(volumes, admin.get().createForReplication(volumeId, owner));
  }

  /** Deletes a replication snapshot if it still exists. This succeeds even on a full disk. */
  public void release(ReplicationSnapshot snapshot) {
    admin.get().deleteForReplication(snapshot.snapshot());
  }

  /** The owner's replication snapshots that still exist, oldest first. */
  public List<ReplicationSnapshot> snapshotsOf(String owner) {
    return held().stream().filter(snapshot -> owner.equals(snapshot.snapshot().owner())).toList();
  }

  public @Nullable ReplicationSnapshot find(long id) {
    return held().stream().filter(snapshot -> snapshot.id() == id).findAny().orElse(null);
  }

  /**
   * False if {@code snapshot} still exists and the volume has the same records. It reads almost
   * nothing, and ignores the {@link #settings}.
   */
  public boolean changedSince(ReplicationSnapshot snapshot) {
    // A change to any other tree of the volume also changes a total in its main tree.
    return snapshot.isGone()
        || volumes.readLocked(
            volumeId,
            volume -> {
              try (Cursor changes = volume.tree().lsm().changesSince(snapshot.sequence())) {
                return changes.next() != null || snapshot.isGone();
              }
            });
  }

  /** The current settings. Snapshots do not record them. */
  public VolumeSettings settings() {
    return volumes.readLocked(
        volumeId,
        volume ->
            VolumeSettings.of(
                volume.record(),
                volume.record().encrypted() ? volumes.wrappedKeyOf(volume) : null));
  }

  public byte @Nullable [] note(String owner) {
    return notes.all().get(owner);
  }

  /** By owner. */
  public SortedMap<String, byte[]> notes() {
    return notes.all();
  }

  /** Durable on return. It lasts until it is removed, or the volume is deleted. */
  public void putNote(String owner, byte[] note) {
    notes.put(owner, note);
  }

  public void removeNote(String owner) {
    notes.put(owner, null);
  }

  private List<ReplicationSnapshot> held() {
    return volumes.get(volumeId).lineage().replicationSnapshots().stream()
        .map(snapshot -> new ReplicationSnapshot(volumes, snapshot))
        .filter(snapshot -> !snapshot.isGone())
        .toList();
  }
}
