package dev.fxfs.internal.backup;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.store.portable.VolumeSettings;
import dev.fxfs.internal.store.volume.VolumeNames;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * What a transfer brings.
 *
 * @param base the snapshot from which its records tell the changes; null if it has them all
 * @param deviceBytes a size of device that is sure to hold the snapshot alone
 */
public record TransferHeader(
    String volume,
    VolumeSettings settings,
    @Nullable State base,
    State snapshot,
    long deviceBytes) {
  /**
   * A snapshot of the source.
   *
   * @param name null for a hidden one, which stands for the volume as it was then
   */
  public record State(long identity, @Nullable String name, Instant time) {
    static State of(ReplicationSnapshot snapshot) {
      return new State(snapshot.identity(), snapshot.name(), snapshot.time());
    }

    @Override
    public String toString() {
      return (name == null ? "the state" : "the snapshot " + name)
          + " of "
          + time.truncatedTo(ChronoUnit.SECONDS);
    }

    private void encode(ByteWriter out) {
      out.u64(identity).sized(Objects.requireNonNull(name).getBytes(UTF_8));
      out.signedVarint(time.getEpochSecond()).varint(time.getNano());
    }

    private static State decode(ByteReader in) {
      long identity = in.u64();
      String name = nameOf("snapshot", in);
      long seconds = in.signedVarint();
      if (seconds < -MAX_SECONDS || seconds > MAX_SECONDS) {
        throw FxfsException.corrupt("a snapshot has an impossible time");
      }
      return new State(identity, name, Instant.ofEpochSecond(seconds, in.count(999_999_999)));
    }
  }

  /** About the year 9999. */
  private static final long MAX_SECONDS = 253_402_300_799L;

  static TransferHeader of(
      String volume,
      ReplicationSource source,
      @Nullable ReplicationSnapshot base,
      ReplicationSnapshot snapshot) {
    return new TransferHeader(
        volume,
        source.settings(),
        base == null ? null : State.of(base),
        State.of(snapshot),
        snapshot.deviceBytes());
  }

  /** The same transfer, for which the destination takes a hidden snapshot. */
  TransferHeader hidden() {
    return new TransferHeader(
        volume, settings, base, new State(snapshot.identity, null, snapshot.time), deviceBytes);
  }

  /** Both snapshots must have names. */
  void encode(ByteWriter out) {
    out.sized(volume.getBytes(UTF_8)).sized(settings.encode()).varint(deviceBytes);
    snapshot.encode(out);
    out.u8(base == null ? 0 : 1);
    if (base != null) {
      base.encode(out);
    }
  }

  static TransferHeader decode(ByteReader in) {
    String volume = nameOf("volume", in);
    VolumeSettings settings = VolumeSettings.decode(in.sized());
    long deviceBytes = in.varintUpTo(Long.MAX_VALUE / 2);
    State snapshot = State.decode(in);
    State base = in.count(1) == 1 ? State.decode(in) : null;
    in.expectEnd();
    return new TransferHeader(volume, settings, base, snapshot, deviceBytes);
  }

  private static String nameOf(String what, ByteReader in) {
    String name = new String(in.sized(), UTF_8);
    try {
      VolumeNames.check(what, name);
    } catch (FxfsException e) {
      throw FxfsException.corrupt("it has an impossible name: " + e.getMessage());
    }
    return name;
  }
}
