package dev.fxfs.internal.tests.golden;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.RecordSource;
import java.nio.ByteBuffer;
import java.util.function.UnaryOperator;

/** The ways in which a later release marks a structure. Its checksum stays right. */
enum Newer {
  VERSION(11, 1),
  FEATURE(Frame.HEADER_BYTES + 7, 0x10),
  HIGH_FEATURE(Frame.HEADER_BYTES, 1);

  private final int at;
  private final byte step;

  Newer(int at, int step) {
    this.step = (byte) step;
    this.at = at;
  }

  /** Marks the frame at the start of {@code bytes}. */
  byte[] frame(byte[] bytes) {
    return frame(bytes, 0);
  }

  byte[] frame(byte[] bytes, int start) {
    byte[] marked = bytes.clone();
    marked[start + at] += step;
    return seal(marked, start);
  }

  /** Marks the frame that starts a block of a device. */
  void block(SimulatedDevice device, long index) {
    edit(device, index, this::frame);
  }

  /** Marks the frame with this magic, and mends the checksums of the frames around it. */
  byte[] nestedFrame(byte[] bytes, String magic) {
    String text = new String(bytes, ISO_8859_1);
    int start = text.indexOf(magic);
    byte[] marked = frame(bytes, start);
    while ((start = text.lastIndexOf("Fxfs", start - 1)) >= 0) {
      marked = seal(marked, start);
    }
    return marked;
  }

  /** Gives the journal block at this offset in the stream the next version. */
  static void journalBlock(SimulatedDevice device, long offsetBytes) {
    Recovery recovery = Inspection.open(device).recovery();
    long salt = recovery.superblock().identity().salt();
    long index = offsetBytes / BLOCK_BYTES;
    int end = BLOCK_BYTES - Long.BYTES;
    edit(
        device,
        deviceBlock(recovery.rootParent(), WellKnown.JOURNAL_OBJECT, index),
        block -> {
          ByteBuffer.wrap(block).put("FxJl".getBytes(UTF_8)).put((byte) 2);
          ByteWriter bound = new ByteWriter(24).u64(salt).u64(index * BLOCK_BYTES);
          bound.u64(Checksums.xxh3(block, 0, end));
          return ByteBuffer.wrap(block).putLong(end, Checksums.xxh3(bound.array(), 0, 24)).array();
        });
  }

  /** Where a block of a store's object lies. */
  static long deviceBlock(RecordSource store, long objectId, long index) {
    return Runs.within(store.extentsOf(objectId), index, index + 1).get(0).deviceBlock();
  }

  private static void edit(SimulatedDevice device, long index, UnaryOperator<byte[]> change) {
    ByteBuffer block = ByteBuffer.allocate(BLOCK_BYTES);
    device.read(index * BLOCK_BYTES, block);
    device.write(index * BLOCK_BYTES, ByteBuffer.wrap(change.apply(block.array())));
  }

  private static byte[] seal(byte[] bytes, int start) {
    ByteBuffer buffer = ByteBuffer.wrap(bytes);
    int length = Frame.HEADER_BYTES + buffer.getInt(start + Frame.HEADER_BYTES - Integer.BYTES);
    return buffer.putLong(start + length, Checksums.xxh3(bytes, start, length)).array();
  }
}
