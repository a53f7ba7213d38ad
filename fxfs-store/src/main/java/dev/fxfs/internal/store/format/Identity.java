package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.space.SizePolicy;
import java.nio.charset.StandardCharsets;
import java.util.UUID;
import java.util.random.RandomGenerator;

/**
 * What tells one file system from another.
 *
 * @param salt goes into the journal's checksums, so that blocks from before the last format are not
 *     valid
 * @param mayHoldZstd a required feature. It is here so that a rescue finds it in the descriptors
 */
public record Identity(UUID uuid, long deviceBlocks, long salt, String label, boolean mayHoldZstd) {
  /** As long as a file's name, which is what a label becomes under {@code /dev/disk}. */
  public static final int MAX_LABEL_BYTES = 255;

  public static void checkLabel(String label) {
    int bytes = label.getBytes(StandardCharsets.UTF_8).length;
    if (bytes > MAX_LABEL_BYTES) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "the label has " + bytes + " bytes, and may have at most " + MAX_LABEL_BYTES);
    }
  }

  public Identity withLabel(String newLabel) {
    checkLabel(newLabel);
    return new Identity(uuid, deviceBlocks, salt, newLabel, mayHoldZstd);
  }

  public Identity withDeviceBlocks(long blocks) {
    return new Identity(uuid, blocks, salt, label, mayHoldZstd);
  }

  public Identity withSalt(long newSalt) {
    return new Identity(uuid, deviceBlocks, newSalt, label, mayHoldZstd);
  }

  public Identity withZstd() {
    return new Identity(uuid, deviceBlocks, salt, label, /* mayHoldZstd= */ true);
  }

  /** A random UUID, with the bits that mark version 4. */
  public static UUID newUuid(RandomGenerator random) {
    return new UUID(
        (random.nextLong() & ~0xf000L) | 0x4000L, random.nextLong() >>> 2 | Long.MIN_VALUE);
  }

  void write(ByteWriter out) {
    out.u64(uuid.getMostSignificantBits()).u64(uuid.getLeastSignificantBits());
    out.u64(deviceBlocks).u64(salt).sized(label.getBytes(StandardCharsets.UTF_8));
  }

  static Identity read(ByteReader in, boolean mayHoldZstd) {
    UUID uuid = new UUID(in.u64(), in.u64());
    long deviceBlocks = in.u64();
    if (deviceBlocks < SizePolicy.MIN_DEVICE_BYTES / BlockDevice.BLOCK_BYTES
        || deviceBlocks >= BlockRange.MAX_BLOCKS) {
      throw FxfsException.corrupt("the superblock has an impossible device size");
    }
    long salt = in.u64();
    String label = new String(in.raw(in.count(MAX_LABEL_BYTES)), StandardCharsets.UTF_8);
    return new Identity(uuid, deviceBlocks, salt, label, mayHoldZstd);
  }
}
