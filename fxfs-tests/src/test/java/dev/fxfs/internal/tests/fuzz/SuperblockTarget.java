package dev.fxfs.internal.tests.fuzz;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.format.Superblocks;
import java.util.List;

/** The input is what both superblocks hold inside their frames. */
final class SuperblockTarget implements Target {
  private final Image image = new Image();
  private final byte[] valid = image.inspect().superblocks().newest().encode();

  @Override
  public List<byte[]> seeds() {
    return List.of(Image.payloadOf(valid));
  }

  @Override
  public boolean run(byte[] input) {
    SimulatedDevice device = image.copy();
    Superblocks.SLOTS.forEach(slot -> Image.writeFrame(device, slot.start(), valid, input));
    return Tour.of(device);
  }
}
