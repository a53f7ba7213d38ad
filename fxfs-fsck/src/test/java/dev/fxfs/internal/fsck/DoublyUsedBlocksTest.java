package dev.fxfs.internal.fsck;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

/** A repair leaves blocks that were handed out twice to both files, as it would a clone's. */
class DoublyUsedBlocksTest {
  @Test
  void fillingReservedSpaceSparesTheFileThatHasItToo() {
    byte[] kept = Mounted.random(BLOCK_BYTES, 1);
    byte[] written = Mounted.random(BLOCK_BYTES, 2);
    SimulatedDevice image = Mounted.format(16);
    try (Mounted fs = new Mounted(image)) {
      fs.put("/kept", kept);
      fs.create("/reserved", FileType.REGULAR);
      fs.reserve("/reserved", 0, BLOCK_BYTES);
    }
    DefectInjector injector = new DefectInjector(image);
    injector.addExtent(
        "/reserved", Extent.unwritten(0, new BlockRange(injector.firstBlock("/kept"), 1)));
    SimulatedDevice device = injector.finish();
    assertThat(Repairs.repair(device).findings()).anyMatch(one -> one.is(Defect.UNCOUNTED_BLOCKS));

    try (Mounted fs = new Mounted(device)) {
      fs.vfs.write(fs.id("/reserved"), 0, ByteBuffer.wrap(written));
    }
    assertThat(Mounted.contentsOf(device))
        .containsEntry("/kept", ByteBuffer.wrap(kept))
        .containsEntry("/reserved", ByteBuffer.wrap(written));
    assertThat(Fsck.check(device, Repairs.WITH_DATA).findings()).isEmpty();
  }
}
