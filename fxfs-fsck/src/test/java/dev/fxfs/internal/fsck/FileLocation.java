package dev.fxfs.internal.fsck;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.journal.JournalRemains;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.LayerDescriptor;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.RecordSource;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.LongStream;

/** Where a layer file or the journal lies on the device. */
record FileLocation(List<Extent> extents, long sizeBytes) {
  static final int BLOCK = BlockDevice.BLOCK_BYTES;

  static FileLocation ofLayer(RecordSource parent, long id) {
    return new FileLocation(parent.extentsOf(id), parent.findObject(id).size());
  }

  static FileLocation ofJournal(Inspection inspection) {
    return ofLayer(inspection.rootParent(), WellKnown.JOURNAL_OBJECT);
  }

  long blockCount() {
    return BlockDevice.blocksFor(sizeBytes);
  }

  long deviceBlock(long block) {
    return Runs.within(extents, block, block + 1).get(0).deviceBlock();
  }

  void flip(SimulatedDevice device, long offsetBytes) {
    device.flipBit(
        deviceBlock(offsetBytes / BLOCK) * BLOCK + offsetBytes % BLOCK, (int) (offsetBytes % 8));
  }

  /** Destroys what follows a layer in its object: its parity and its descriptors. */
  @CanIgnoreReturnValue
  FileLocation withoutParity(BlockDevice device) {
    for (long block = blockCount(); block < Runs.blockCount(extents); block++) {
      zero(device, block);
    }
    return this;
  }

  /** Destroys what a rescue would find: all descriptors, and journal blocks that replay skips. */
  static void eraseOldCopies(SimulatedDevice device) {
    Inspection inspection = Inspection.open(device.readOnlyView());
    long first = inspection.superblocks().newest().journal().replayFrom() / BLOCK;
    Set<Long> replayed = new HashSet<>();
    for (Extent extent : Runs.within(ofJournal(inspection).extents, first, Long.MAX_VALUE)) {
      LongStream.range(extent.deviceBlock(), extent.deviceRange().end()).forEach(replayed::add);
    }
    byte[] bytes = new byte[BLOCK];
    for (long block : device.writtenBlocks()) {
      device.read(block * BLOCK, ByteBuffer.wrap(bytes));
      if (LayerDescriptor.decode(bytes) != null
          || (JournalRemains.isCandidate(bytes) && !replayed.contains(block))) {
        device.write(block * BLOCK, ByteBuffer.allocate(BLOCK));
      }
    }
    device.flush();
  }

  void zero(BlockDevice device, long block) {
    device.write(deviceBlock(block) * BLOCK, ByteBuffer.allocate(BLOCK));
    device.flush();
  }
}
