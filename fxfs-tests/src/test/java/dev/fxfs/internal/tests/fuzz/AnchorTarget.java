package dev.fxfs.internal.tests.fuzz;

import dev.fxfs.internal.device.SimulatedDevice;
import java.util.Arrays;
import java.util.List;

/** The input is what the anchor holds inside its frame, on a device that has lost its start. */
final class AnchorTarget implements Target {
  private final Image image = new Image(64);
  private final long anchor = image.inspect().superblocks().newest().endSlots().anchor();
  private final byte[] valid = image.block(anchor);

  /** A reader ignores what follows the last range. */
  @Override
  public List<byte[]> seeds() {
    byte[] payload = Image.payloadOf(valid);
    return List.of(payload, Arrays.copyOf(payload, payload.length + 1));
  }

  @Override
  public boolean run(byte[] input) {
    SimulatedDevice device = image.copy();
    Image.eraseFirstSuperblocks(device);
    Image.writeFrame(device, anchor, valid, input);
    return Tour.of(device);
  }
}
