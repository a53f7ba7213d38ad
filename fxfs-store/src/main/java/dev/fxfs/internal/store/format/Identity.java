package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.space.SizePolicy;
import java.nio.charset.StandardCharsets;
import java.util.UUID;

/**
 * What tells one file system from another.
 *
 * @param salt goes into the journal's checksums, so that blocks from before the last format are not
 *     valid
 */
public record Identity(UUID uuid, long deviceBlocks, long salt, String label) {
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
    return new Identity(uuid, deviceBlocks, salt, newLabel);
  }

  public Identity withDeviceBlocks(long blocks) {
    return new Identity(uuid, blocks, salt, label);
  }

  void write(ByteWriter out) {
    out.u64(uuid.getMostSignificantBits()).u64(uuid.getLeastSignificantBits());
    out.u64(deviceBlocks).u64(salt).sized(label.getBytes(StandardCharsets.UTF_8));
  }

  static Identity read(ByteReader in) {
    UUID uuid = new UUID(in.u64(), in.u64());
    long deviceBlocks = in.u64();
    if (deviceBlocks < SizePolicy.MIN_DEVICE_BYTES / BlockDevice.BLOCK_BYTES
        || deviceBlocks >= BlockRange.MAX_BLOCKS) {
      throw FxfsException.corrupt("the superblock has an impossible device size");
    }
    long salt = in.u64();
    String label = new String(in.raw(in.count(MAX_LABEL_BYTES)), StandardCharsets.UTF_8);
    return new Identity(uuid, deviceBlocks, salt, label);
  }
}
