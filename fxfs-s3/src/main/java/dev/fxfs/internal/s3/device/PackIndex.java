package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.Frame;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;

/**
 * The end of a pack, which lists its parts for a rewrite.
 *
 * @param addresses the device's block, or the page's key, of each part
 * @param checksums the CRC32C of each block. Pages have their own, and none here
 */
record PackIndex(long[] addresses, int[] checksums) {
  /** Bounds the pages of a pack too. */
  static final int MAX_PARTS = Pack.MAX_BLOCKS;

  static final int MAX_BYTES = 16 * MAX_PARTS;

  /** "FxfsPak\n". */
  private static final Frame FRAME = new Frame("a pack's index", 0x4678667350616b0aL, 1);

  static PackIndex decode(byte[] bytes) {
    ByteReader in = FRAME.unwrap(bytes);
    long[] addresses = new long[in.count(MAX_PARTS)];
    long previous = 0;
    for (int i = 0; i < addresses.length; i++) {
      previous += in.varint();
      addresses[i] = previous;
    }
    int[] checksums = new int[in.count(addresses.length)];
    Arrays.setAll(checksums, i -> in.u32());
    in.expectEnd();
    return new PackIndex(addresses, checksums);
  }

  /** The whole pack: {@code parts}, in the rising order of their addresses, and their index. */
  static byte[] pack(SortedMap<Long, byte[]> parts, Pack.Content content) {
    ByteWriter index = new ByteWriter(MAX_BYTES).varint(parts.size());
    long previous = 0;
    int contentBytes = 0;
    for (Map.Entry<Long, byte[]> part : parts.entrySet()) {
      index.varint(part.getKey() - previous);
      previous = part.getKey();
      contentBytes += part.getValue().length;
    }
    Collection<byte[]> blocks = content == Pack.Content.PAGES ? List.of() : parts.values();
    index.varint(blocks.size());
    blocks.forEach(block -> index.u32(checksumOf(block)));
    byte[] frame = FRAME.wrap(index.toArray());
    ByteBuffer pack = ByteBuffer.allocate(contentBytes + frame.length);
    parts.values().forEach(pack::put);
    return pack.put(frame).array();
  }

  static int checksumOf(byte[] block) {
    return Checksums.ofBlocks(ByteBuffer.wrap(block))[0];
  }
}
