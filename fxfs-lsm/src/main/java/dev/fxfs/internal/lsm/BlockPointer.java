package dev.fxfs.internal.lsm;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;

/**
 * The location and checksum of a block. The checksum is kept here, in the parent, so an intact
 * block from another offset or another file fails it just as a damaged one does.
 *
 * @param rawBytes above {@code storedBytes} when the block is compressed, and else equal to it
 * @param maxSequence the highest of all items in or under the block
 */
record BlockPointer(
    long offsetBytes, int storedBytes, int rawBytes, long checksum, long maxSequence) {

  void encode(ByteWriter out) {
    out.varint(offsetBytes).varint(storedBytes).varint(rawBytes).u64(checksum).varint(maxSequence);
  }

  static BlockPointer decode(ByteReader in, int maxRawBytes) {
    return new BlockPointer(
        in.varintUpTo(Long.MAX_VALUE),
        in.count(maxRawBytes),
        in.count(maxRawBytes),
        in.u64(),
        in.varint());
  }
}
