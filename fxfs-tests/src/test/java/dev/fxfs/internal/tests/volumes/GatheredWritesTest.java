package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.GatheredRange;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.portable.Diff;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.tests.model.Fixture;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Writes that wait in the tree for the rest of their block are as good as any others. */
class GatheredWritesTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int LINE = 100;
  private static final byte[] LOG = Rig.noise(60 * LINE, 1);

  private final Rig rig = new Rig(16 * MIB);

  @AfterEach
  void close() {
    rig.close();
  }

  @Test
  void theyCanBeOverwrittenAndCutOnAFullDisk() {
    try (Desk desk = rig.open(DEFAULT)) {
      for (int i = 0; i < 400; i++) {
        log(desk, "log" + i);
      }
      fill(desk);
      byte[] other = Rig.noise(LOG.length, 2);
      for (int i = 0; i < 400; i++) {
        desk.write("log" + i, 0, other);
        desk.vfs().setAttributes(desk.id("log" + i), AttributeChange.NONE.withSize(5000));
        assertThat(desk.read("log" + i)).isEqualTo(Arrays.copyOf(other, 5000));
      }
    }
    assertClean();
  }

  @Test
  void aFullDiskRefusesTheCallThatDoesNotFitAndKeepsAllBefore() {
    try (Desk desk = rig.open(DEFAULT)) {
      long id = desk.file("log");
      byte[] bytes = Rig.noise(16 * MIB, 3);
      int[] written = {0};
      Rig.assertFails(
          ErrorCode.NO_SPACE,
          () -> {
            while (true) {
              written[0] +=
                  desk.vfs().write(id, written[0], ByteBuffer.wrap(bytes, written[0], 1000));
            }
          });
      desk.vfs().sync();
      assertThat(desk.read("log"))
          .hasSizeGreaterThan(4 * MIB)
          .isEqualTo(Arrays.copyOf(bytes, written[0]));
    }
    assertClean();
  }

  @Test
  void aQuotaChargesTheirBlockAtItsFirstByte() {
    rig.volumes().setQuota(DEFAULT, QuotaScope.user(0), new Limit(2 * BLOCK, 100));
    try (Desk desk = rig.open(DEFAULT)) {
      for (int at = 0; at < 2 * BLOCK; at += 128) {
        desk.write("log", at, new byte[128]);
      }
      Rig.assertFails(ErrorCode.QUOTA, () -> desk.write("log", 2 * BLOCK, new byte[1]));
    }
  }

  @Test
  void thoseOfFilesThatHaveGoneQuietMoveIntoBlocksAndADiffSeesNoChange() {
    try (Desk desk = rig.open(DEFAULT)) {
      log(desk, "quiet");
      rig.snapshots().create(DEFAULT, "s");
      for (int i = 0; i < 1024; i++) {
        desk.write("other" + i, 0, new byte[2048]);
        desk.write("other" + i, 2048, new byte[1]);
        desk.remove("other" + i);
      }
      assertThat(recordOf(desk, "quiet").gathered()).isNull();
      assertThat(desk.read("quiet")).isEqualTo(LOG);
      assertThat(changedPaths()).isEmpty();
    }
    assertClean();
  }

  @Test
  void aDiffSeesAChangeInThemThatKeepsSizeAndTime() {
    try (Desk desk = rig.open(DEFAULT)) {
      log(desk, "log");
      rig.snapshots().create(DEFAULT, "s");
      desk.vfs().withoutModifyTimeUpdates().write(desk.id("log"), 5000, ByteBuffer.allocate(8));
      assertThat(changedPaths()).containsExactly("/log");
    }
  }

  @Test
  void ifTheyAreLostAReadFailsUntilTheyAreOverwritten() {
    try (Desk desk = rig.open(DEFAULT)) {
      log(desk, "log");
      Volume volume = rig.engine().volume(DEFAULT);
      byte[] key = new Key.Gathered(desk.id("log")).encode();
      volume.transactions().run(transaction -> transaction.delete(volume.tree(), key));
      rig.engine().sync();

      assertThat(Fsck.repair(rig.device().copy(), Fsck.Options.defaults()).findings())
          .singleElement()
          .asString()
          .contains("bad-data", "/log", "4096 to 5999");
      Rig.assertFails(ErrorCode.CORRUPT, () -> desk.read("log"));
      Rig.assertFails(ErrorCode.CORRUPT, () -> desk.write("log", LOG.length, new byte[1]));
      assertThat(desk.vfs().read(desk.id("log"), 0, ByteBuffer.allocate(BLOCK))).isEqualTo(BLOCK);
      desk.write("log", 0, LOG);
      assertThat(desk.read("log")).isEqualTo(LOG);
    }
    assertClean();
  }

  @Test
  void damageBeneathThemDoesNotFailSmallWritesElsewhere() {
    try (Desk desk = rig.open(DEFAULT)) {
      desk.write("log", 0, LOG);
      desk.write("log", LOG.length, new byte[LINE]);
      assertThat(recordOf(desk, "log").gathered()).isEqualTo(new GatheredRange(LOG.length, LINE));
      long block =
          rig.engine().volume(DEFAULT).tree().extentsOf(desk.id("log")).get(0).deviceBlock();
      rig.device().flipBit((block + 1) * BLOCK, 0);

      for (int at = 0; at < LOG.length; at += LINE) {
        desk.write("log", MIB + at, Arrays.copyOfRange(LOG, at, at + LINE));
      }

      ByteBuffer read = ByteBuffer.allocate(LOG.length);
      assertThat(desk.vfs().read(desk.id("log"), MIB, read)).isEqualTo(LOG.length);
      assertThat(read.array()).isEqualTo(LOG);
    }
  }

  @Test
  void anAppendToADamagedBlockFailsAtTheCall() {
    try (Desk desk = rig.open(DEFAULT)) {
      desk.write("log", 0, LOG);
      long block =
          rig.engine().volume(DEFAULT).tree().extentsOf(desk.id("log")).get(0).deviceBlock();
      rig.device().flipBit((block + 1) * BLOCK, 0);
      Rig.assertFails(ErrorCode.CORRUPT, () -> desk.write("log", LOG.length, new byte[1]));
    }
  }

  @Test
  void singleBytesOnAnEncryptedVolumeStayHiddenAndWithinARecord() {
    rig.create("v", true, true);
    byte[] text = Rig.text(Extent.UNIT_BYTES - 1, 1);
    try (Desk desk = rig.open("v")) {
      long id = desk.file("log");
      desk.write("log", 0, Arrays.copyOf(text, 60_000));
      for (int at = 60_000; at < text.length; at++) {
        desk.vfs().write(id, at, ByteBuffer.wrap(text, at, 1));
      }
      rig.engine().sync();
      byte[] value = rig.engine().volume("v").tree().get(new Key.Gathered(id).encode());
      assertThat(value).hasSizeLessThan(24 * 1024);
      assertThat(new String(value, StandardCharsets.ISO_8859_1)).doesNotContain("static const");
      assertThat(desk.read("log")).isEqualTo(text);
    }
    assertClean();
  }

  private void log(Desk desk, String path) {
    for (int at = 0; at < LOG.length; at += LINE) {
      desk.write(path, at, Arrays.copyOfRange(LOG, at, at + LINE));
    }
    assertThat(recordOf(desk, path).gathered())
        .isEqualTo(new GatheredRange(BLOCK, LOG.length - BLOCK));
  }

  private static void fill(Desk desk) {
    Rig.assertFails(
        ErrorCode.NO_SPACE,
        () -> {
          for (long at = 0; ; at += BLOCK) {
            desk.write("filler", at, new byte[BLOCK]);
          }
        });
  }

  private ObjectRecord recordOf(Desk desk, String path) {
    return rig.engine().volume(DEFAULT).tree().findObject(desk.id(path));
  }

  private List<String> changedPaths() {
    List<String> paths = new ArrayList<>();
    Diff.between(
        rig.engine().volumes(),
        DEFAULT,
        "s",
        null,
        null,
        line -> paths.add(Printable.of(line.path())));
    return paths;
  }

  private void assertClean() {
    rig.engine().sync();
    Fixture.fsck(rig.device().copy());
  }
}
