package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import java.time.Duration;
import java.time.Instant;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** What a volume stores for each of its replicas: a note, and the replication snapshots in it. */
public final class ReplicaNotes {
  private static final String PREFIX = "replica-";

  private final ReplicationSource source;

  ReplicaNotes(ReplicationSource source) {
    this.source = source;
  }

  /** The URLs that the volume has been sent to or restored from. */
  public static List<String> list(Engine engine, String volume) {
    return new ReplicaNotes(engine.source(volume))
        .notes().values().stream().map(note -> note.url().toString()).sorted().toList();
  }

  /**
   * Frees what is stored for a replica. No transfer to it may be running. The replica itself stays,
   * and sending to it again needs a take-over.
   *
   * @return false if nothing was kept
   */
  public static boolean forget(Engine engine, String volume, ClusterUrl url) {
    ReplicaNotes notes = new ReplicaNotes(engine.source(volume));
    List<Long> ids = notes.idsAt(url);
    ids.forEach(notes::drop);
    return !ids.isEmpty();
  }

  /**
   * The age of the last state that the replica is known to have, or zero if the volume's records
   * and settings are still the same. Null if the volume holds no such state. Asks no server.
   */
  public static @Nullable Duration lag(Engine engine, String volume, ClusterUrl url) {
    ReplicaNotes notes = new ReplicaNotes(engine.source(volume));
    for (Note note : notes.notes().values()) {
      ReplicationSnapshot base = note.url().equals(url) ? notes.snapshot(note.base()) : null;
      if (base != null) {
        return notes.source.changedSince(base)
                || note.hasOtherSettings(notes.source.settings().encode())
            ? Duration.between(base.time(), Instant.now()).abs().plusMillis(1)
            : Duration.ZERO;
      }
    }
    return null;
  }

  static String ownerOf(long replicaId) {
    return PREFIX + HexFormat.of().toHexDigits(replicaId);
  }

  @Nullable Note note(long replicaId) {
    byte[] bytes = source.note(ownerOf(replicaId));
    return bytes == null ? null : Note.decode(bytes);
  }

  List<Long> idsAt(ClusterUrl url) {
    return notes().entrySet().stream()
        .filter(entry -> entry.getValue().url().isSameNameAs(url))
        .map(Map.Entry::getKey)
        .toList();
  }

  /** Makes the note durable, and then deletes the snapshots that it does not refer to. */
  void put(long replicaId, Note note) {
    source.putNote(ownerOf(replicaId), note.encode());
    keepOnly(replicaId, note);
  }

  void keepOnly(long replicaId, Note note) {
    for (ReplicationSnapshot snapshot : source.snapshotsOf(ownerOf(replicaId))) {
      if (!note.refersTo(snapshot)) {
        source.release(snapshot);
      }
    }
  }

  void drop(long replicaId) {
    source.snapshotsOf(ownerOf(replicaId)).forEach(source::release);
    source.removeNote(ownerOf(replicaId));
  }

  /** Null if there is no mark, or the store has deleted its snapshot. */
  @Nullable ReplicationSnapshot snapshot(Note.@Nullable Mark mark) {
    return mark == null ? null : source.find(mark.snapshotId());
  }

  private Map<Long, Note> notes() {
    Map<Long, Note> notes = new TreeMap<>();
    for (Map.Entry<String, byte[]> each : source.notes().entrySet()) {
      if (each.getKey().startsWith(PREFIX)) {
        long replicaId = HexFormat.fromHexDigitsToLong(each.getKey().substring(PREFIX.length()));
        notes.put(replicaId, Note.decode(each.getValue()));
      }
    }
    return notes;
  }
}
