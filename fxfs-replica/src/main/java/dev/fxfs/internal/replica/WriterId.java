package dev.fxfs.internal.replica;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Printable;
import java.util.UUID;

/**
 * Identifies the one volume that may change a replica.
 *
 * @param token random, and noted by the volume
 * @param place a hash of where the image lives, which tells a copy from its original
 */
record WriterId(UUID fileSystem, String volume, long token, long place) {
  static WriterId decode(ByteReader in) {
    return new WriterId(
        new UUID(in.u64(), in.u64()), new String(in.sized(), UTF_8), in.u64(), in.u64());
  }

  void encode(ByteWriter out) {
    out.u64(fileSystem.getMostSignificantBits()).u64(fileSystem.getLeastSignificantBits());
    out.sized(volume.getBytes(UTF_8)).u64(token).u64(place);
  }

  @Override
  public String toString() {
    return "the volume " + Printable.of(volume) + " of the file system " + fileSystem;
  }
}
