package dev.fxfs.internal.replica;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a volume stores about one replica. It is written before a transfer and not after it: the
 * head says whether {@code next} was published.
 *
 * @param url by which the replica was last reached
 * @param token the head has the same one for as long as this volume is the writer
 * @param base what was published when the snapshot of {@code next} was taken
 * @param hardware the {@link SourceVolume#hardware} of the machine that last sent
 * @param settingsHash of the settings that were last seen published, or 0 if that is not known
 * @param verifiedTo the key at which verification resumes
 */
record Note(
    ClusterUrl url,
    long token,
    @Nullable Mark base,
    @Nullable Mark next,
    Set<Long> hardware,
    long settingsHash,
    byte[] verifiedTo) {
  /** "FxfsSrc\n". */
  private static final Frame FRAME =
      new Frame("a volume's note of a replica", 0x467866735372630aL, 1);

  /** Ties a state in the cluster to the replication snapshot that has the same contents. */
  record Mark(long stateId, long snapshotId) {
    /** The volume knows the state, but has no snapshot from which to compute the changes since. */
    static final long NO_SNAPSHOT = -1;

    Mark withoutSnapshot() {
      return new Mark(stateId, NO_SNAPSHOT);
    }
  }

  Note(ClusterUrl url, long token, @Nullable Mark base, Set<Long> hardware) {
    this(url, token, base, null, hardware, 0, new byte[0]);
  }

  static Note decode(byte[] bytes) {
    ByteReader in = FRAME.unwrap(bytes);
    ClusterUrl url = ClusterUrl.parse(new String(in.sized(), UTF_8));
    long token = in.u64();
    Mark base = markOf(in);
    Mark next = markOf(in);
    Set<Long> hardware = new HashSet<>();
    // The first release's notes end here.
    if (in.remaining() == 0) {
      return new Note(url, token, base, next, hardware, 0, new byte[0]);
    }
    for (int left = in.count(SourceVolume.MAX_HARDWARE_IDS); left > 0; left--) {
      hardware.add(in.u64());
    }
    return new Note(url, token, base, next, hardware, in.u64(), in.sized());
  }

  byte[] encode() {
    ByteWriter out = new ByteWriter(256).sized(url.toString().getBytes(UTF_8)).u64(token);
    for (Mark mark : Arrays.asList(base, next)) {
      out.u8(mark == null ? 0 : 1);
      if (mark != null) {
        out.u64(mark.stateId()).u64(mark.snapshotId());
      }
    }
    out.varint(hardware.size());
    hardware.stream().sorted().forEach(out::u64);
    return FRAME.wrap(out.u64(settingsHash).sized(verifiedTo).toArray());
  }

  /** Updates the note to what is published. The result has no base if that state is unknown. */
  Note resolve(@Nullable PublishedState published) {
    if (published != null && next != null && next.stateId() == published.state().id()) {
      return with(next, null);
    }
    boolean known = published != null && base != null && base.stateId() == published.state().id();
    return with(known ? base : null, next);
  }

  Note with(@Nullable Mark newBase, @Nullable Mark newNext) {
    return new Note(url, token, newBase, newNext, hardware, settingsHash, verifiedTo);
  }

  /** Keeps the stored hardware ids if this machine has none. */
  Note reachedBy(ClusterUrl newUrl, Set<Long> machine) {
    Set<Long> ids = machine.isEmpty() ? hardware : machine;
    return new Note(newUrl, token, base, next, ids, settingsHash, verifiedTo);
  }

  Note withSettings(byte[] settings) {
    return new Note(url, token, base, next, hardware, hashOf(settings), verifiedTo);
  }

  /** Whether the replica is known to have other settings. They include the wrapped key. */
  boolean hasOtherSettings(byte[] settings) {
    return settingsHash != 0 && settingsHash != hashOf(settings);
  }

  private static long hashOf(byte[] settings) {
    return Checksums.xxh3(settings, 0, settings.length);
  }

  Note withVerifiedTo(byte[] key) {
    return new Note(url, token, base, next, hardware, settingsHash, key);
  }

  /** Whether the note was written on other hardware, as far as both machines can tell. */
  boolean isFromOtherHardware(Set<Long> machine) {
    return !hardware.isEmpty() && !machine.isEmpty() && Collections.disjoint(hardware, machine);
  }

  boolean refersTo(ReplicationSnapshot snapshot) {
    return (base != null && base.snapshotId() == snapshot.id())
        || (next != null && next.snapshotId() == snapshot.id());
  }

  private static @Nullable Mark markOf(ByteReader in) {
    return in.count(1) == 1 ? new Mark(in.u64(), in.u64()) : null;
  }
}
