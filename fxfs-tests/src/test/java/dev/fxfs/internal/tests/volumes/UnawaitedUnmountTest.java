package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.tests.model.Fixture;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

/** An unmount that the kernel does not wait for, so that the user may be copying the device. */
class UnawaitedUnmountTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int FILES = 200;
  private static final Options OPTIONS = Options.defaults().withBackground(false);

  private final SimulatedDevice device = Fixture.format(64 * MIB);

  @Test
  void leavesNothingThatOnlyTheJournalHolds() {
    busyEngine().closeWithoutCheckpoint();

    Fixture.fsck(device);
    RegionLossTest.sweep(device, 4 * MIB, 1);
  }

  @Test
  void aCopyIsWholeWhereverTheUnmountOvertakesIt() {
    Engine engine = busyEngine();
    SimulatedDevice before = device.copy();
    engine.closeWithoutCheckpoint();

    SimulatedDevice copy = device.copy();
    for (long block : device.writtenBlocks()) {
      long fingerprint = copy.fingerprint();
      ByteBuffer old = ByteBuffer.allocate(BLOCK);
      before.read(block * BLOCK, old);
      copy.write(block * BLOCK, old.flip());
      if (copy.fingerprint() != fingerprint) {
        assertWhole(copy.copy());
      }
    }
  }

  @Test
  void aPowerCutLosesNothingThatWasSynced() {
    Engine engine = busyEngine();
    engine.sync();
    SplittableRandom random = new SplittableRandom(1);
    List<SimulatedDevice> cuts = new ArrayList<>();
    device.observe(
        (access, offset, length) -> {
          if (access != SimulatedDevice.Access.READ) {
            cuts.add(device.afterPowerCut(random));
          }
        });
    engine.closeWithoutCheckpoint();

    assertThat(cuts).isNotEmpty().allSatisfy(UnawaitedUnmountTest::assertWhole);
  }

  private Engine busyEngine() {
    Engine engine = Engine.open(device, OPTIONS);
    engine.writeThrough();
    try (Desk desk = new Desk(engine.volumes().use(DEFAULT, null, null))) {
      for (int i = 0; i < FILES; i++) {
        desk.write("g" + i, 0, Rig.noise(1000, i));
      }
    }
    return engine;
  }

  private static void assertWhole(SimulatedDevice image) {
    try (Rig rig = new Rig(image, OPTIONS);
        Desk desk = rig.open(DEFAULT)) {
      for (int i = 0; i < FILES; i++) {
        assertThat(desk.read("g" + i)).isEqualTo(Rig.noise(1000, i));
      }
    }
    Fixture.fsck(image);
  }
}
