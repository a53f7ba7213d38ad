package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.util.List;

/**
 * What the table knows of a pack.
 *
 * @param contentBytes its length without its index
 * @param liveBytes how much of that is in use
 */
record Pack(PackName name, Content content, int contentBytes, int liveBytes) {
  /** As many as a failure domain of the engine has. */
  static final int MAX_BLOCKS = 1024;

  static final int MAX_CONTENT_BYTES = MAX_BLOCKS * BlockDevice.BLOCK_BYTES;

  /** The ordinals are stored. */
  enum Content {
    ONE_REGION,
    SEVERAL_REGIONS,
    PAGES
  }

  static Pack decode(long number, byte[] value) {
    ByteReader in = new ByteReader(value);
    PackName name = new PackName(number, in.u64());
    Content content = Content.values()[(int) in.varintUpTo(Content.PAGES.ordinal())];
    int contentBytes = (int) in.varintUpTo(MAX_CONTENT_BYTES);
    int liveBytes = (int) in.varintUpTo(contentBytes);
    in.expectEnd();
    return new Pack(name, content, contentBytes, liveBytes);
  }

  byte[] encode() {
    return new ByteWriter(20)
        .u64(name.writer())
        .varint(content.ordinal())
        .varint(contentBytes)
        .varint(liveBytes)
        .toArray();
  }

  /** Its objects, which are equal. */
  List<String> keys() {
    String key = name.key();
    return content == Content.ONE_REGION ? List.of(key) : List.of(key, key + PackName.COPY);
  }
}
