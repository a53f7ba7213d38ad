package dev.fxfs.internal.shared;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;

/**
 * A block's value in a file system with object storage.
 *
 * <pre>
 * | 0 | the bytes |
 * | 1 | lease 8 | serial varint | offset varint | length varint | XXH3 of the bytes 8 |
 * </pre>
 */
sealed interface StoredBlock {
  /** An object holds the blocks of one transaction: 1 MiB, and a block more at either end. */
  int MAX_OBJECT_BYTES = 3 << 20;

  int lengthBytes();

  byte[] encode();

  static StoredBlock decode(ByteReader in) {
    return in.count(1) == 0
        ? new InCluster(in.raw(in.remaining()))
        : new InObject(
            new ObjectId(in.u64(), in.varint()),
            in.count(MAX_OBJECT_BYTES),
            in.count(BlockLayout.MAX_BLOCK_BYTES),
            in.u64());
  }

  /** Bytes that are in the value itself. */
  record InCluster(byte[] bytes) implements StoredBlock {
    @Override
    public int lengthBytes() {
      return bytes.length;
    }

    @Override
    public byte[] encode() {
      return new ByteWriter(1 + bytes.length).u8(0).raw(bytes).toArray();
    }
  }

  /** A range of an object. */
  record InObject(ObjectId object, int offsetBytes, int lengthBytes, long checksum)
      implements StoredBlock {
    @Override
    public byte[] encode() {
      ByteWriter out = new ByteWriter(40).u8(1).u64(object.lease()).varint(object.serial());
      return out.varint(offsetBytes).varint(lengthBytes).u64(checksum).toArray();
    }

    int endBytes() {
      return offsetBytes + lengthBytes;
    }

    /** Whether a part of the object, which starts at {@code startBytes}, has the right bytes. */
    boolean isIntactIn(byte[] part, int startBytes) {
      return endBytes() - startBytes <= part.length
          && Checksums.xxh3(part, offsetBytes - startBytes, lengthBytes) == checksum;
    }
  }
}
