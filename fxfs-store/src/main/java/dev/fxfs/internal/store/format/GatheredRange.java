package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;

/**
 * The bytes of a file that are in its {@link Key.Gathered} record, and take precedence over its
 * extents. They lie within one unit.
 */
public record GatheredRange(long start, int length) {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  public long end() {
    return start + length;
  }

  public long firstBlock() {
    return start / BLOCK;
  }

  public long endBlock() {
    return BlockDevice.blocksFor(end());
  }

  /** How many of the bytes lie before the last edge between two blocks. */
  public int bytesOfWholeBlocks() {
    return (int) Math.max(0, length - end() % BLOCK);
  }

  public boolean touches(long fromBlock, long toBlock) {
    return firstBlock() < toBlock && fromBlock < endBlock();
  }

  public boolean isWithin(long fromOffset, long toOffset) {
    return fromOffset <= start && end() <= toOffset;
  }

  void write(ByteWriter out) {
    out.varint(start).varint(length);
  }

  static GatheredRange read(ByteReader in) {
    long start = in.varintUpTo(Long.MAX_VALUE - 1);
    long room = Math.min(Extent.UNIT_BYTES - start % Extent.UNIT_BYTES, Long.MAX_VALUE - start);
    int length = in.count((int) room);
    if (length == 0) {
      throw FxfsException.corrupt("a range of gathered writes is empty");
    }
    return new GatheredRange(start, length);
  }
}
