package dev.fxfs.internal.tests.crash;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Setup;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.ObjLongConsumer;
import org.junit.jupiter.api.Test;

/**
 * One transaction can compress gathered writes and then split the new extent. Its blocks have two
 * references, as those of a clone do, and replay must still check them.
 */
class SplitReplayTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int CUTS = 24;
  private static final byte[] TEXT = "abcdefg\n".repeat(BLOCK).getBytes(StandardCharsets.US_ASCII);
  private static final Setup SETUP = Setup.withMemtable(Setup.ROOMY_MEMTABLE_BYTES);

  @Test
  void aPunchInGatheredWritesLosesNoSyncedData() {
    cutPowerAfter((vfs, file) -> vfs.punchHole(file, 3 * BLOCK, BLOCK));
  }

  @Test
  void aCloneIntoGatheredWritesLosesNoSyncedData() {
    cutPowerAfter(
        (vfs, file) ->
            vfs.copy(vfs.lookup(Vfs.ROOT, Name.of("zeros")).id(), 0, file, 3 * BLOCK, BLOCK));
  }

  private static void cutPowerAfter(ObjLongConsumer<Vfs> zeroFourthBlock) {
    SimulatedDevice device = Fixture.format(Engine.MIN_DEVICE_BYTES);
    Fixture.addVolume(device, /* encrypted= */ false);
    List<SimulatedDevice> atFlush = new ArrayList<>();
    long file;
    try (Fixture fixture = new Fixture(device, SETUP, 1)) {
      fixture.vfs().write(create(fixture.vfs(), "zeros"), 0, ByteBuffer.allocate(BLOCK));
      fixture.vfs().sync();
      file = create(fixture.vfs(), "file");
      fixture.vfs().write(file, 0, ByteBuffer.wrap(TEXT));
      // Like the timed sync, and unlike an fsync, this leaves whole blocks gathered.
      fixture.engine().sync();
      assertThat(Disk.extentCount(fixture, file)).isZero();

      zeroFourthBlock.accept(fixture.vfs(), file);
      device.observe(
          (access, offsetBytes, lengthBytes) -> {
            if (access == SimulatedDevice.Access.FLUSH) {
              atFlush.add(device.copy());
            }
          });
      fixture.vfs().sync();
      device.observe(null);
    }

    byte[] after = TEXT.clone();
    Arrays.fill(after, 3 * BLOCK, 4 * BLOCK, (byte) 0);
    SplittableRandom random = new SplittableRandom(2);
    for (int cut = 0; cut < CUTS; cut++) {
      try (Fixture recovered = new Fixture(atFlush.get(0).afterPowerCut(random), SETUP, 2)) {
        byte[] found = new byte[TEXT.length];
        recovered.vfs().read(file, 0, ByteBuffer.wrap(found));
        assertThat(Arrays.equals(found, TEXT) || Arrays.equals(found, after)).isTrue();
      }
    }
  }

  private static long create(Vfs vfs, String name) {
    return vfs.create(Vfs.ROOT, Name.of(name), FileType.REGULAR, 0644, 0, new Owner(0, 0)).id();
  }
}
