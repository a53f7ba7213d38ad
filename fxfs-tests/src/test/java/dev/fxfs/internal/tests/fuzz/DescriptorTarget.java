package dev.fxfs.internal.tests.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.store.format.LayerDescriptor;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;

/**
 * The input is a layer's descriptor without its first field, the block that it lies in. A device
 * without superblocks has it beside its own, and is rescued.
 */
final class DescriptorTarget implements Target {
  private final Image image = new Image();
  private final List<byte[]> stored =
      LongStream.of(image.copy().writtenBlocks())
          .mapToObj(image::block)
          .filter(block -> LayerDescriptor.decode(block) != null)
          .toList();

  @Override
  public List<byte[]> seeds() {
    List<byte[]> seeds = new ArrayList<>();
    for (byte[] block : stored) {
      ByteReader in = new ByteReader(Image.payloadOf(block));
      in.varint();
      seeds.add(in.raw(in.remaining()));
    }
    return seeds;
  }

  @Override
  public boolean run(byte[] input) {
    if (input.length > BlockDevice.BLOCK_BYTES) {
      return false;
    }
    SimulatedDevice device = image.copy();
    Image.eraseFirstSuperblocks(device);
    // It lies after all others, and so counts last among those of its position.
    long block = device.sizeBytes() / BlockDevice.BLOCK_BYTES - 2;
    Image.writeFrame(
        device, block, stored.get(0), new ByteWriter(64).varint(block).raw(input).toArray());
    if (!Target.succeeds(() -> Fsck.repair(device, Fsck.Options.defaults()))) {
      return false;
    }
    assertThat(Tour.of(device)).as("a rescued file system mounts").isTrue();
    return true;
  }
}
