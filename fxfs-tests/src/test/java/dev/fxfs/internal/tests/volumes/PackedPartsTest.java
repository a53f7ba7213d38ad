package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.extent.ExtentMap;
import dev.fxfs.internal.store.record.Extent;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Units of a compressed file in which later writes have left several extents. */
class PackedPartsTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int UNIT = Extent.UNIT_BYTES;

  private final Rig rig = new Rig(32 * MIB);

  @BeforeEach
  void createVolume() {
    rig.create("v", true, true);
  }

  @AfterEach
  void close() {
    rig.close();
  }

  @Test
  void aWriteIntoADamagedUnitCostsNoLaterCallAfterAKill() {
    try (Desk desk = rig.open("v")) {
      desk.write("file", 0, Rig.text(UNIT, 1));
      rig.engine().sync();
      Extent packed = ExtentMap.readAll(rig.engine().volume("v").tree(), desk.id("file")).get(0);
      rig.device().flipBit(packed.deviceBlock() * BLOCK, 0);

      try {
        desk.write("file", 0, new byte[BLOCK]);
      } catch (FxfsException e) {
        assertThat(e.code()).isEqualTo(ErrorCode.CORRUPT);
      }
      desk.write("later", 0, new byte[1]);
      rig.engine().writeTail();

      try (Engine killed = Engine.open(rig.device().copy(), Options.defaults());
          Desk after = new Desk(killed.volumes().use("v", null, Rig.PASSPHRASE))) {
        assertThat(after.names()).contains("later");
      }
      desk.write("file", 0, Rig.text(UNIT, 2));
      assertThat(desk.read("file")).isEqualTo(Rig.text(UNIT, 2));
    }
  }
}
