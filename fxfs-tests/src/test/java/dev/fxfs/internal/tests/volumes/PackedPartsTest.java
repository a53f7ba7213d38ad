package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.XattrName;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Mirror;
import java.nio.ByteBuffer;
import java.util.Arrays;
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
      Extent packed = rig.engine().volume("v").tree().extentsOf(desk.id("file")).get(0);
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

  @Test
  void aFullDiskTakesAnOverwriteOfOwnBlocksBesideSharedPackedOnes() {
    try (Desk desk = rig.open("v")) {
      desk.write("file", 0, Rig.text(UNIT, 1));
      rig.snapshots().create("v", "s");
      desk.write("file", 4 * BLOCK, Rig.text(BLOCK, 2));
      fill(desk);

      byte[] expected = desk.read("file");
      for (int at = 4 * BLOCK; at < 5 * BLOCK; at += 512) {
        desk.write("file", at, Rig.text(512, at));
        System.arraycopy(Rig.text(512, at), 0, expected, at, 512);
      }
      assertThat(desk.read("file")).isEqualTo(expected);
    }
  }

  @Test
  void aFullDiskTakesAnOverwriteOfOwnPackedBlocksBesideSharedOnes() {
    try (Desk desk = rig.open("v")) {
      desk.write("file", 0, Rig.noise(UNIT, 1));
      rig.snapshots().create("v", "s");
      desk.write("file", 0, new byte[4 * BLOCK]);
      fill(desk);

      byte[] expected = desk.read("file");
      Arrays.fill(expected, BLOCK, 2 * BLOCK, (byte) 1);
      desk.write("file", BLOCK, Arrays.copyOfRange(expected, BLOCK, 2 * BLOCK));
      assertThat(desk.read("file")).isEqualTo(expected);
    }
  }

  @Test
  void aCloneWithinAUnitThatIsPackedAgainKeepsItsSource() {
    try (Desk desk = rig.open("v")) {
      desk.write("file", 0, Rig.text(5 * BLOCK + 100, 1));
      desk.vfs().sync();
      desk.write("file", 0, desk.read("file"));
      byte[] source = Rig.text(BLOCK, 2);
      desk.write("file", 2 * BLOCK, source);
      for (int at = 5 * BLOCK + 100; at < 9 * BLOCK; at += 1000) {
        desk.write("file", at, Rig.text(1000, at));
      }
      fill(desk);

      long id = desk.id("file");
      try {
        desk.vfs().copy(id, 2 * BLOCK, id, 5 * BLOCK, BLOCK);
        assertThat(Arrays.copyOfRange(desk.read("file"), 5 * BLOCK, 6 * BLOCK)).isEqualTo(source);
      } catch (FxfsException e) {
        assertThat(e.code()).as(e.getMessage()).isEqualTo(ErrorCode.NO_SPACE);
      }
    }
    rig.engine().sync();
    Fixture.fsck(rig.device().copy());
  }

  @Test
  void aFileOfManyLargePartsCanBeCloned() {
    byte[] unit = barelyCompressible();
    try (Desk desk = rig.open("v")) {
      for (int start = 0; start < 4 * MIB; start += UNIT) {
        desk.write("file", start, unit);
        for (int at = BLOCK; at < UNIT; at += 2 * BLOCK) {
          desk.write("file", start + at, Rig.noise(BLOCK, at));
        }
      }
      desk.copy("file", "clone");
      assertThat(desk.read("clone")).isEqualTo(desk.read("file"));
    }
  }

  @Test
  void aFileOfManyLargePartsCanBeLoadedFromAReplica() {
    byte[] unit = barelyCompressible();
    try (Desk desk = rig.open("v")) {
      XattrName name = XattrName.of("user.a");
      desk.vfs().setXattr(desk.file("first"), name, new byte[30_000], XattrMode.ANY);
      for (int start = 0; start < 8 * MIB; start += UNIT) {
        desk.write("file", start, unit);
        for (int at = BLOCK; at < UNIT; at += 4 * BLOCK) {
          desk.vfs().punchHole(desk.id("file"), start + at, 3 * BLOCK);
        }
      }
    }
    ReplicationSource source = rig.engine().source("v");
    ReplicationSnapshot still = source.take("test");

    try (Rig copy = new Rig(still.deviceBytes())) {
      Mirror.load(copy.engine(), "v", source.settings(), Mirror.list(still)).finish();
      Fixture.fsck(copy.device().flushedOnly());
    }
  }

  private static byte[] barelyCompressible() {
    byte[] unit = Arrays.copyOf(Rig.noise(UNIT - 3 * BLOCK / 2, 1), UNIT);
    for (int at = 0; at < UNIT; at++) {
      unit[at] &= 0x3f;
    }
    return unit;
  }

  private static void fill(Desk desk) {
    long id = desk.file("filler");
    for (int step : new int[] {MIB, BLOCK}) {
      ByteBuffer noise = ByteBuffer.wrap(Rig.noise(step, 9));
      Rig.assertFails(
          ErrorCode.NO_SPACE,
          () -> {
            while (true) {
              desk.vfs().write(id, desk.vfs().getAttributes(id).sizeBytes(), noise.duplicate());
            }
          });
    }
  }
}
