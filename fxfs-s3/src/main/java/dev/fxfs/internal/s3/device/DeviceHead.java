package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Frame;
import java.util.SortedMap;

/**
 * A published state.
 *
 * @param generation counts the states. With {@code writer} it makes each head's bytes unique
 * @param nextPack the lowest number that no pack of this or an earlier state has
 * @param sweepFrom the number at which the search for leftover packs goes on
 * @param isInterim whether the device published this state by itself
 * @param entries the table's latest entries
 */
record DeviceHead(
    long generation,
    long writer,
    long sizeBlocks,
    long nextPack,
    long sweepFrom,
    boolean isInterim,
    SortedMap<Long, byte[]> entries) {
  /** A writer stores about 8 KiB. */
  static final int MAX_BYTES = 4 << 20;

  /** "FxfsObj\n". */
  static final Frame FRAME = new Frame("the backup's head", 0x467866734f626a0aL, 1);

  private static final long KNOWN_FEATURES = 0;

  static DeviceHead decode(byte[] bytes) {
    ByteReader in = FRAME.unwrapPastFeatures(bytes, KNOWN_FEATURES);
    return new DeviceHead(
        in.varintUpTo(Long.MAX_VALUE - 1),
        in.u64(),
        in.varintUpTo(TableKey.MAX_INDEX * BlockLocations.GROUP_BLOCKS),
        in.varintUpTo(TableKey.MAX_INDEX),
        in.varintUpTo(TableKey.MAX_INDEX),
        in.varintUpTo(1) == 1,
        TablePage.readEntries(in));
  }

  byte[] encode() {
    ByteWriter out = new ByteWriter(4096).u64(KNOWN_FEATURES);
    out.varint(generation).u64(writer).varint(sizeBlocks).varint(nextPack).varint(sweepFrom);
    out.u8(isInterim ? 1 : 0);
    return FRAME.wrap(TablePage.writeEntries(out, entries).toArray());
  }
}
