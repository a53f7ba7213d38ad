package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.XattrName;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.tests.model.Fixture;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import org.junit.jupiter.api.Test;

/** A layer with too many extents for one transaction takes its new blocks in several. */
class LargeLayerRepairTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int FILES = 5000;
  private static final int VALUE_BYTES = 60 * KIB;
  private static final XattrName NAME = XattrName.of("user.noise");
  private static final Options OPTIONS = Options.defaults().withBackground(false);

  private final SimulatedDevice device = Fixture.format(2048L * MIB);

  @Test
  void damageInItsMiddleAndAtItsEndIsMended() {
    try (Rig rig = new Rig(device, OPTIONS);
        Desk desk = rig.open(DEFAULT)) {
      rig.engine().discardWith(device::discard);
      for (int i = 0; i < FILES; i++) {
        desk.vfs().setXattr(desk.file("f" + i), NAME, Rig.noise(VALUE_BYTES, i), XattrMode.ANY);
      }
      rig.engine().compact();
    }
    for (int damaged : List.of(FILES / 2, FILES - 1)) {
      try (Rig rig = new Rig(device, OPTIONS);
          Desk desk = rig.open(DEFAULT)) {
        rig.engine().discardWith(device::discard);
        long block = blockAt(rig.engine(), (damaged + 1.0) / FILES);
        device.flipBit(block * BLOCK, 0);
        RegionLossTest.scrub(rig.engine());
        rig.engine().runIdleWork();
        rig.engine().runIdleWork();

        assertThat(blockAt(rig.engine(), (damaged + 1.0) / FILES)).isNotEqualTo(block);
        assertThat(rig.engine().unprotectedReason()).isNull();
        assertWhole(desk);
      }
    }
    assertThat(Fsck.check(device, Fsck.Options.defaults()).findings()).isEmpty();
  }

  private static void assertWhole(Desk desk) {
    for (int i = 0; i < FILES; i++) {
      assertThat(
              Arrays.equals(desk.vfs().getXattr(desk.id("f" + i), NAME), Rig.noise(VALUE_BYTES, i)))
          .as("file %d", i)
          .isTrue();
    }
  }

  /** The device block at this fraction of the volume's largest layer. */
  private static long blockAt(Engine engine, double fraction) {
    Layer layer =
        Collections.max(
            engine.volume(DEFAULT).tree().lsm().layers(), Comparator.comparing(Layer::sizeBytes));
    assertThat(layer.sizeBytes()).isGreaterThan(280L * MIB);
    long block = (long) ((layer.sizeBytes() - 1) * fraction) / BLOCK;
    List<Extent> extents = engine.volumes().forest().root().extentsOf(layer.id());
    return Runs.within(extents, block, block + 1).get(0).deviceBlock();
  }
}
