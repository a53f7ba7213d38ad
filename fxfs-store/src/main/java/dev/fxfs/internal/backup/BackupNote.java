package dev.fxfs.internal.backup;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.function.Predicate.not;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.store.engine.ScrubPosition;
import dev.fxfs.internal.store.portable.ReplicationSource;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.UUID;

/**
 * What a volume remembers of one destination. With it, the volume knows that destination's state as
 * its own even after it has lost the snapshot, as to a rollback or a full disk.
 *
 * @param location the device or URL by which it was last reached
 * @param identities the snapshots that it had before the last transfer, and may have after it
 * @param time when the source had the last state that was sent whole, or the start of 1970
 * @param verifiedTo where the verification of the destination goes on
 */
public record BackupNote(
    String location, List<Long> identities, Instant time, ScrubPosition verifiedTo) {
  private static final String OWNER_PREFIX = "backup-";

  /** Disks that take turns at one path are different destinations, but so is each deleted image. */
  private static final int MAX_PER_LOCATION = 4;

  /** "FxfsBak\n". */
  private static final Frame FRAME =
      new Frame("a volume's note of a backup", 0x4678_6673_4261_6b0aL, 1);

  /** The owner of the note and the replication snapshots for the file system with this UUID. */
  static String ownerOf(UUID destination) {
    return OWNER_PREFIX + destination;
  }

  /** A volume's notes of this kind, by owner. */
  public static SortedMap<String, BackupNote> allOf(ReplicationSource source) {
    SortedMap<String, BackupNote> all = new TreeMap<>();
    source
        .notes()
        .forEach(
            (owner, bytes) -> {
              if (owner.startsWith(OWNER_PREFIX)) {
                all.put(owner, decode(bytes));
              }
            });
    return all;
  }

  /** Forgets the destinations at a location, and frees what is held for them. False if none. */
  public static boolean forget(ReplicationSource source, String location) {
    List<String> owners = ownersAt(source, location);
    owners.forEach(owner -> drop(source, owner));
    return !owners.isEmpty();
  }

  /** Stores it durably, unless the volume has it already. */
  void store(ReplicationSource source, String owner) {
    if (!equals(allOf(source).get(owner))) {
      List<String> others = ownersAt(source, location).stream().filter(not(owner::equals)).toList();
      others.stream()
          .limit(Math.max(0, others.size() + 1 - MAX_PER_LOCATION))
          .forEach(other -> drop(source, other));
      source.putNote(owner, encode());
    }
  }

  /** The one that was sent to longest ago comes first. */
  private static List<String> ownersAt(ReplicationSource source, String location) {
    return allOf(source).entrySet().stream()
        .filter(note -> note.getValue().location.equals(location))
        .sorted(Comparator.comparing(note -> note.getValue().time))
        .map(Map.Entry::getKey)
        .toList();
  }

  private static void drop(ReplicationSource source, String owner) {
    source.snapshotsOf(owner).forEach(source::release);
    source.removeNote(owner);
  }

  private byte[] encode() {
    ByteWriter out =
        new ByteWriter(256)
            .sized(location.getBytes(UTF_8))
            .signedVarint(time.getEpochSecond())
            .varint(time.getNano());
    verifiedTo.encode(out);
    identities.forEach(out::u64);
    return FRAME.wrap(out.toArray());
  }

  private static BackupNote decode(byte[] bytes) {
    ByteReader in = FRAME.unwrap(bytes);
    String location = new String(in.sized(), UTF_8);
    Instant time = Instant.ofEpochSecond(in.signedVarint(), in.varint());
    ScrubPosition verifiedTo = ScrubPosition.decode(in);
    List<Long> identities = new ArrayList<>();
    while (in.remaining() > 0) {
      identities.add(in.u64());
    }
    return new BackupNote(location, identities, time, verifiedTo);
  }
}
