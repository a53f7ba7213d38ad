package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.tests.model.Fixture;
import java.nio.ByteBuffer;
import java.util.stream.LongStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** An image that is copied to a device twice, over what its first copy wrote to the free space. */
class RestoredImageTest {
  private static final Options QUIET = Options.defaults().withBackground(false);
  private static final long DEVICE_BYTES = 96 * MIB;

  @ParameterizedTest(name = "grown: {0}")
  @ValueSource(booleans = {true, false})
  void theSecondCopyHasOnlyItsOwnChanges(boolean grown) {
    long imageBytes = grown ? 16 * MIB : DEVICE_BYTES;
    SimulatedDevice image = Fixture.format(imageBytes, DEVICE_BYTES - imageBytes);
    try (Rig rig = new Rig(image, QUIET);
        Desk desk = rig.open(DEFAULT)) {
      desk.write("large", 0, Rig.noise(8 * MIB, 0));
    }
    SimulatedDevice device = new SimulatedDevice(DEVICE_BYTES);
    // Both lives grow their journals into the same blocks, and the first gets further.
    for (int syncs : new int[] {400, 100}) {
      copySparsely(image, device);
      SimulatedDevice afterPowerCut;
      try (Rig rig = new Rig(device, QUIET);
          Desk desk = rig.open(DEFAULT)) {
        if (grown) {
          rig.engine().grow(DEVICE_BYTES);
        }
        for (int i = 0; i < syncs; i++) {
          desk.write("file" + i, 0, Rig.text(100, syncs));
          rig.engine().sync();
        }
        afterPowerCut = device.flushedOnly();
        device = device.copy();
      }
      Fixture.fsck(afterPowerCut);
      try (Rig rig = new Rig(afterPowerCut, QUIET);
          Desk desk = rig.open(DEFAULT)) {
        assertThat(desk.names()).hasSize(syncs + 1);
        assertThat(desk.read("file0")).isEqualTo(Rig.text(100, syncs));
      }
    }
  }

  /** Copies what an image file has allocated: the written blocks, and the rest of the journal. */
  private static void copySparsely(SimulatedDevice image, SimulatedDevice device) {
    LongStream journal =
        new Recovery(image, new Superblocks(image).read().newest())
            .rootParent().extentsOf(WellKnown.JOURNAL_OBJECT).stream()
                .map(Extent::deviceRange)
                .flatMapToLong(range -> LongStream.range(range.start(), range.end()));
    LongStream.concat(LongStream.of(image.writtenBlocks()), journal)
        .forEach(
            index -> {
              ByteBuffer block = ByteBuffer.allocate(BLOCK_BYTES);
              image.read(index * BLOCK_BYTES, block);
              device.write(index * BLOCK_BYTES, block.flip());
            });
    device.flush();
  }
}
