package dev.fxfs.internal.tests.fuzz;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Superblocks;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;

/** The input is what both superblocks hold inside their frames. */
final class SuperblockTarget implements Target {
  private final Image image = new Image();
  private final byte[] valid = image.inspect().superblocks().newest().encode();

  @Override
  public List<byte[]> seeds() {
    return List.of(Arrays.copyOfRange(valid, Frame.HEADER_BYTES, valid.length - Long.BYTES));
  }

  @Override
  public boolean run(byte[] input) {
    ByteReader header = new ByteReader(valid);
    byte[] framed = new Frame("", header.u64(), header.u32()).wrap(input);
    byte[] blocks =
        Arrays.copyOf(framed, (int) BlockDevice.blocksFor(framed.length) * BlockDevice.BLOCK_BYTES);
    SimulatedDevice device = image.copy();
    for (BlockRange slot : Superblocks.SLOTS) {
      device.write(slot.start() * BlockDevice.BLOCK_BYTES, ByteBuffer.wrap(blocks));
    }
    return Tour.of(device);
  }
}
