package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.RecordSource;
import java.nio.ByteBuffer;
import java.util.List;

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

  void zero(BlockDevice device, long block) {
    device.write(deviceBlock(block) * BLOCK, ByteBuffer.allocate(BLOCK));
    device.flush();
  }
}
