package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.NoteValue;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.StoredTree;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * The notes in which replicas keep their state about one volume. They are in the root store, so no
 * rollback changes them. Thread-safe.
 */
public final class VolumeNotes {
  /** A full disk does not refuse a note, so they have to be few. */
  public static final int MAX_NOTES = 16;

  private final Volumes volumes;
  private final long volumeId;
  private final StoredTree root;

  public VolumeNotes(Volumes volumes, long volumeId) {
    this.volumes = volumes;
    this.volumeId = volumeId;
    root = volumes.forest().root();
  }

  /** By owner. */
  public SortedMap<String, byte[]> all() {
    SortedMap<String, byte[]> notes = new TreeMap<>();
    for (var note : root.list(new Key.Note(volumeId, ""), new Key.Note(volumeId + 1, ""))) {
      notes.put(note.key().owner(), NoteValue.decode(note.value()));
    }
    return notes;
  }

  /** Stores a note durably, or for null removes it. */
  public void put(String owner, byte @Nullable [] note) {
    VolumeNames.checkOwner(owner);
    if (note != null && note.length > NoteValue.MAX_BYTES) {
      throw new FxfsException(
          ErrorCode.INVALID, "a note has at most " + NoteValue.MAX_BYTES + " bytes");
    }

    synchronized (volumes) {
      Volume volume = volumes.get(volumeId);
      Set<String> owners = all().keySet();
      if (note != null && !owners.contains(owner) && owners.size() >= MAX_NOTES) {
        throw new FxfsException(
            ErrorCode.NO_SPACE,
            "the volume " + volume.name() + " has the most replicas that it can: " + MAX_NOTES);
      }
      byte[] value = note == null ? Item.tombstone() : NoteValue.encode(note);
      volumes
          .transactions()
          .run(
              transaction -> {
                transaction.space().returnsSpace();
                transaction.put(root, keyOf(owner), value);
              });
    }
    volumes.transactions().sync();
  }

  void removeAll(Transaction transaction) {
    all().keySet().forEach(owner -> transaction.delete(root, keyOf(owner)));
  }

  void exchange(Transaction transaction, VolumeNotes other) {
    removeAll(transaction);
    other.removeAll(transaction);
    all()
        .forEach(
            (owner, note) -> transaction.put(root, other.keyOf(owner), NoteValue.encode(note)));
    other
        .all()
        .forEach((owner, note) -> transaction.put(root, keyOf(owner), NoteValue.encode(note)));
  }

  private byte[] keyOf(String owner) {
    return new Key.Note(volumeId, owner).encode();
  }
}
