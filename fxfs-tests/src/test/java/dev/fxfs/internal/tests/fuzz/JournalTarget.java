package dev.fxfs.internal.tests.fuzz;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.journal.Journal;
import dev.fxfs.internal.journal.JournalStorage;
import dev.fxfs.internal.journal.Replay;
import dev.fxfs.internal.store.format.InlineData;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.WellKnown;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** The input is blocks that follow the journal's end, as docs/format.md lays them out. */
final class JournalTarget implements Target {
  private static final int PREVIOUS_AT = 8;
  private static final int CHECKSUM_AT = BLOCK_BYTES - Long.BYTES;

  private final Image image = new Image();
  private final Inspection inspection = image.inspect();
  private final long endBytes = inspection.recovery().replay().endBytes();

  @Override
  public List<byte[]> seeds() {
    List<byte[]> seeds = new ArrayList<>();
    for (int files : new int[] {1, 3}) {
      SimulatedDevice device = image.copy();
      Journal journal = Image.resumeJournal(device, inspection);
      for (int i = 0; i < files; i++) {
        ByteWriter record = new ByteWriter(64);
        byte[] key = new Key.Inline(100 + i, Key.DATA_ATTRIBUTE).encode();
        Mutation.write(
            record, WellKnown.DEFAULT_VOLUME_TREE, key, InlineData.encode(new byte[500 * files]));
        journal.append(record.array(), record.length());
      }
      journal.sync();
      seeds.add(addedTo(device));

      // A mount that drops the records writes an opening block.
      JournalStorage storage = Image.journalOf(device, inspection);
      Replay replay = Inspection.open(device).recovery().replay();
      long first = replay.records().get(replay.records().size() - files).position();
      Journal.resume(storage, Image.saltOf(inspection), replay, first, 0).writeSyncMark();
      seeds.add(addedTo(device));
    }
    return seeds;
  }

  @Override
  public boolean run(byte[] input) {
    SimulatedDevice device = image.copy();
    JournalStorage storage = Image.journalOf(device, inspection);
    ByteBuffer block = ByteBuffer.allocate(BLOCK_BYTES);
    storage.read(endBytes - BLOCK_BYTES, block);
    for (int at = 0; at < input.length && endBytes + at < storage.endBytes(); at += BLOCK_BYTES) {
      long previous = block.getLong(CHECKSUM_AT);
      block = ByteBuffer.wrap(Arrays.copyOfRange(input, at, at + BLOCK_BYTES));
      block.putLong(PREVIOUS_AT, previous);
      ByteWriter bound = new ByteWriter(24).u64(Image.saltOf(inspection)).u64(endBytes + at);
      bound.u64(Checksums.xxh3(block.array(), 0, CHECKSUM_AT));
      block.putLong(CHECKSUM_AT, Checksums.xxh3(bound.array(), 0, bound.length()));
      storage.write(endBytes + at, block);
    }
    // A wrong checksum would only end the stream, and so pass unnoticed.
    boolean[] read = {false};
    Target.succeeds(() -> read[0] = endOf(device) >= endBytes + input.length);
    return Tour.of(device) && read[0];
  }

  /** The blocks that the journal has gained, without the last one's padding and checksum. */
  private byte[] addedTo(SimulatedDevice device) {
    byte[] blocks = new byte[(int) (endOf(device) - endBytes)];
    Image.journalOf(device, inspection).read(endBytes, ByteBuffer.wrap(blocks));
    int length = blocks.length - Long.BYTES;
    while (blocks[length - 1] == 0) {
      length--;
    }
    return Arrays.copyOf(blocks, length);
  }

  private static long endOf(SimulatedDevice device) {
    return Inspection.open(device).recovery().replay().endBytes();
  }
}
