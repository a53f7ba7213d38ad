package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.SnapshotRecord;
import dev.fxfs.internal.store.format.Time;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.SnapshotAdmin;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeNames;
import dev.fxfs.internal.store.volume.VolumeNotes;
import dev.fxfs.internal.store.volume.VolumeState;
import dev.fxfs.internal.store.volume.Volumes;
import java.time.Instant;
import java.util.List;
import java.util.SortedMap;
import java.util.function.Predicate;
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

  /** Users' snapshots and replication snapshots, oldest first. */
  public List<ReplicationSnapshot> snapshots() {
    return volumes.readLocked(volumeId, volume -> readable(volume.lineage().snapshots()));
  }

  /** Fails with NOT_FOUND unless a user's snapshot has this name. */
  public ReplicationSnapshot snapshot(String name) {
    VolumeNames.check("snapshot", name);
    return volumes.readLocked(
        volumeId, volume -> new ReplicationSnapshot(volumes, volume.snapshot(name)));
  }

  /** The newest snapshot that is {@code wanted}, if no user has changed the volume since. */
  public @Nullable ReplicationSnapshot findUnchangedSince(Predicate<ReplicationSnapshot> wanted) {
    synchronized (volumes) {
      ReplicationSnapshot newest = null;
      for (ReplicationSnapshot snapshot : snapshots()) {
        newest = wanted.test(snapshot) ? snapshot : newest;
      }
      return newest == null || volumes.hasUserChanges(volumes.get(volumeId), newest.snapshot())
          ? null
          : newest;
    }
  }

  /** The volume as it is, in a file system that can neither change nor take a snapshot. */
  public ReplicationSnapshot unchanging(long identity, Instant now) {
    Volume volume = volumes.get(volumeId);
    SnapshotRecord record =
        new SnapshotRecord(
            VolumeSnapshot.INTERNAL_PREFIX,
            volumeId,
            Long.MAX_VALUE,
            Long.MAX_VALUE,
            Time.of(now),
            identity,
            false);
    VolumeSnapshot snapshot = new VolumeSnapshot(volumeId, volume.record().epoch(), record);
    return new ReplicationSnapshot(
        volumes, snapshot, new VolumeState(volumes.forest(), volume, null));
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
                Item first = changes.next();
                return (first != null && !(isAdoption(first, snapshot) && changes.next() == null))
                    || snapshot.isGone();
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

  /** The transaction that takes a received snapshot also stores the volume's totals again. */
  private static boolean isAdoption(Item change, ReplicationSnapshot snapshot) {
    return snapshot.isReceived()
        && change.sequence() == snapshot.sequence()
        && Key.decode(change.key()) instanceof Key.Totals;
  }

  private List<ReplicationSnapshot> held() {
    return readable(volumes.get(volumeId).lineage().replicationSnapshots());
  }

  private List<ReplicationSnapshot> readable(List<VolumeSnapshot> snapshots) {
    return snapshots.stream()
        .map(snapshot -> new ReplicationSnapshot(volumes, snapshot))
        .filter(snapshot -> !snapshot.isGone())
        .toList();
  }
}
