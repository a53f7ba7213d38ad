package dev.fxfs.internal.lsm;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import java.util.function.Function;

/**
 * The layout of a layer file, and the size bounds that follow from it. docs/format.md has each
 * byte.
 *
 * <pre>
 * | header | data blocks, partition | data blocks, partition | ... | top table | footer |
 * </pre>
 *
 * <p>This record is what opening a layer reads and keeps.
 *
 * @param top has an entry for each index partition
 */
record LayerFile(LayerTotals totals, Index top, byte[] lastKey) {
  private static final int VERSION = 1;
  private static final Frame HEADER = new Frame("the header", 0x467866734c617972L, VERSION);
  private static final Frame FOOTER = new Frame("the footer", 0x467866734c456e64L, VERSION);

  /** No later version's header may be longer, or this release would report it as damage. */
  private static final int MAX_HEADER_BYTES = 256;

  static final int FOOTER_BYTES = Frame.OVERHEAD_BYTES + 7 * Long.BYTES + Integer.BYTES;

  /** Some 60 GiB of items with the longest keys, and terabytes with usual ones. */
  static final int MAX_TOP_BYTES = 64 << 20;

  /**
   * An item takes at most 16 bytes of lengths and sequence, 1.25 of filter and 0.125 of restart
   * table. The rest covers rounding in its share of the blocks.
   */
  private static final int ITEM_BOUND_BYTES = 19;

  /**
   * A full data block of 8 KiB or more costs under 48 bytes of table and index, so under one byte
   * in 128. Index keys cost nothing, however long: the block below leaves that key out.
   */
  private static final int BLOCK_SHARE_DIVISOR = 128;

  /** Header, footer, the last key's second copy, and the last block and partition, not full. */
  static final int FIXED_BOUND_BYTES =
      Frame.OVERHEAD_BYTES + FOOTER_BYTES + Item.MAX_KEY_BYTES + 128;

  static long itemBoundBytes(byte[] key, byte[] value, boolean partial) {
    long payloadBytes = key.length + (partial ? 2L : 1L) * value.length;
    return payloadBytes + payloadBytes / BLOCK_SHARE_DIVISOR + ITEM_BOUND_BYTES;
  }

  static byte[] header() {
    return HEADER.wrap(new byte[0]);
  }

  static byte[] footer(LayerTotals totals, BlockPointer top) {
    ByteWriter out = new ByteWriter(FOOTER_BYTES);
    out.u64(totals.sizeBytes()).u64(totals.itemCount()).u64(totals.tombstoneCount());
    out.u64(totals.partialCount()).u64(totals.maxSequence()).u64(totals.boundBytes());
    return FOOTER.wrap(out.u32(top.storedBytes()).u64(top.checksum()).toArray());
  }

  /** Checks the header and reads the footer and the top table. */
  static LayerFile read(LayerSource source) {
    long sizeBytes = source.sizeBytes();
    source.read(0, (int) Math.min(sizeBytes, MAX_HEADER_BYTES), HEADER::unwrap).expectEnd();
    long footerOffset = sizeBytes - FOOTER_BYTES;
    if (footerOffset < Frame.OVERHEAD_BYTES) {
      throw FxfsException.corrupt("the file is too short");
    }
    return decode(readFooter(source), sizeBytes, pointer -> Blocks.read(source, pointer));
  }

  /** Passes on the whole file, each part once it has passed its checksum. */
  void copy(LayerSource source, LayerSink sink) {
    sink.write(header(), 0, Frame.OVERHEAD_BYTES);
    for (int entry = 0; entry < top.size(); entry++) {
      Index blocks =
          Partition.decode(Blocks.read(source, top.pointer(entry)), top.firstKey(entry)).index();
      for (int block = 0; block < blocks.size(); block++) {
        Blocks.copy(source, blocks.pointer(block), sink);
      }
      Blocks.copy(source, top.pointer(entry), sink);
    }
    byte[] footer = readFooter(source);
    decode(
        footer,
        source.sizeBytes(),
        pointer -> {
          Blocks.copy(source, pointer, sink);
          return Blocks.read(source, pointer);
        });
    sink.write(footer, 0, FOOTER_BYTES);
  }

  private static byte[] readFooter(LayerSource source) {
    return source.read(
        source.sizeBytes() - FOOTER_BYTES,
        FOOTER_BYTES,
        bytes -> {
          FOOTER.unwrap(bytes);
          return bytes;
        });
  }

  static boolean isFooter(byte[] bytes) {
    try {
      FOOTER.unwrap(bytes);
      return true;
    } catch (FxfsException e) {
      return false;
    }
  }

  static LayerFile decode(byte[] footer, long sizeBytes, Function<BlockPointer, byte[]> blocks) {
    long footerOffset = sizeBytes - FOOTER_BYTES;
    ByteReader in = FOOTER.unwrap(footer);
    LayerTotals totals =
        new LayerTotals(in.u64(), in.u64(), in.u64(), in.u64(), in.u64(), in.u64());
    int topBytes = in.u32();
    if (totals.sizeBytes() != sizeBytes || topBytes < 0 || topBytes > MAX_TOP_BYTES) {
      throw FxfsException.corrupt("the footer does not fit the file's length");
    }
    BlockPointer pointer =
        new BlockPointer(
            footerOffset - topBytes, topBytes, topBytes, in.u64(), totals.maxSequence());
    byte[] bytes = blocks.apply(pointer);
    ByteReader table = new ByteReader(bytes);
    // A few bytes can stand for a long key, so the table's own size does not bound its memory.
    int maxCount = (int) Math.min(topBytes, sizeBytes / Partition.MIN_FULL_BYTES + 1);
    Index top = Index.decode(table, bytes, LayerKeys.LOWEST, maxCount, Partition.MAX_BYTES);
    byte[] lastKey = table.sized();
    table.expectEnd();
    return new LayerFile(totals, top, lastKey);
  }
}
