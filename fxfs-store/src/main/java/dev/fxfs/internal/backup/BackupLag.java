package dev.fxfs.internal.backup;

import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.UUID;

/** Tells how far a volume's backups are behind, without opening them. */
public final class BackupLag {
  private BackupLag() {}

  /**
   * For each location, the age of the newest state that it has, or zero if the volume's records and
   * snapshots are still those. It is empty until a first transfer has ended.
   */
  public static SortedMap<String, Optional<Duration>> byLocation(
      ReplicationSource source, Instant now) {
    SortedMap<String, Optional<Duration>> lags = new TreeMap<>();
    BackupNote.allOf(source).entrySet().stream()
        .sorted(Comparator.comparing(each -> each.getValue().time()))
        .forEach(
            each ->
                lags.put(
                    each.getValue().location(), of(source, each.getKey(), each.getValue(), now)));
    return lags;
  }

  /** Whether the destination with this UUID has the volume's records and snapshots. */
  public static boolean isCurrent(ReplicationSource source, UUID destination) {
    String owner = BackupNote.ownerOf(destination);
    BackupNote note = BackupNote.allOf(source).get(owner);
    return note != null && isCurrent(source, owner, note);
  }

  private static Optional<Duration> of(
      ReplicationSource source, String owner, BackupNote note, Instant now) {
    if (note.time().equals(Instant.EPOCH)) {
      return Optional.empty();
    }
    return Optional.of(
        isCurrent(source, owner, note)
            ? Duration.ZERO
            : Duration.between(note.time(), now).abs().plusMillis(1));
  }

  private static boolean isCurrent(ReplicationSource source, String owner, BackupNote note) {
    ReplicationSnapshot sent = null;
    for (ReplicationSnapshot snapshot : source.snapshots()) {
      if (owner.equals(snapshot.owner())
          && note.identities().equals(List.of(snapshot.identity()))
          && note.time().equals(snapshot.time())) {
        sent = snapshot;
      } else if (snapshot.name() != null) {
        sent = null;
      }
    }
    return sent != null && !source.changedSince(sent);
  }
}
