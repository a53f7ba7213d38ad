package dev.fxfs.internal.replica;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.time.Instant;
import java.util.UUID;

/**
 * The state that a restore gets.
 *
 * @param taken when the volume had this state
 * @param deviceBytes a size of device that is sure to hold it
 * @param settings the volume's, as the store encodes them
 */
record PublishedState(
    TreeState state,
    long generation,
    Instant taken,
    long deviceBytes,
    UUID fileSystem,
    String label,
    String volume,
    byte[] settings) {
  static PublishedState decode(ByteReader in) {
    return new PublishedState(
        TreeState.decode(in),
        in.varint(),
        Instant.ofEpochMilli(in.u64()),
        in.varint(),
        new UUID(in.u64(), in.u64()),
        new String(in.sized(), UTF_8),
        new String(in.sized(), UTF_8),
        in.sized());
  }

  /** The next generation, which has the same contents in other pages. */
  PublishedState repairedAs(TreeState next) {
    return new PublishedState(
        next, generation + 1, taken, deviceBytes, fileSystem, label, volume, settings);
  }

  void encode(ByteWriter out) {
    state.encode(out);
    out.varint(generation).u64(taken.toEpochMilli()).varint(deviceBytes);
    out.u64(fileSystem.getMostSignificantBits()).u64(fileSystem.getLeastSignificantBits());
    out.sized(label.getBytes(UTF_8)).sized(volume.getBytes(UTF_8)).sized(settings);
  }
}
