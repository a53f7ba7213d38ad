package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.model.Mirror.OWNER;
import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.store.portable.VolumeSettings;
import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Mirror;
import dev.fxfs.internal.tests.model.Mirror.Stored;
import java.io.ByteArrayInputStream;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class LoadTest {
  private static VolumeSettings settings;
  private static List<Stored> records;

  @BeforeAll
  static void listAVolume() throws Exception {
    try (Rig rig = new Rig(16 * MIB)) {
      rig.volumes().set(DEFAULT, Compression.LZ4, new Limit(8 * MIB, 100));
      try (Desk desk = rig.open(DEFAULT)) {
        desk.write("packed", 0, Rig.text(100 * KIB, 0));
        desk.write("sparse", 1L << 40, Rig.noise(8 * KIB, 0));
        desk.vfs().reserve(desk.file("reserved"), 0, 20 * KIB, true);
      }
      new Blobs(rig.engine().volume(DEFAULT))
          .put(null, new ByteArrayInputStream(Rig.noise(9000, 0)));
      ReplicationSource source = rig.engine().source(DEFAULT);
      settings = source.settings();
      records = Mirror.list(source.take(OWNER));
    }
  }

  @Test
  void holesAndReservedSpaceTakeNoBlocks() {
    assertThat(records.stream().mapToInt(one -> one.blocks().limit()).sum()).isLessThan(80 * KIB);
  }

  @Test
  void aRepeatedOrDamagedUnitIsRefusedAndFsckFindsAMissingOne() {
    for (int i = 0; i < records.size(); i++) {
      Stored one = records.get(i);
      if (one.blocks().hasRemaining()) {
        byte[] blocks = one.blocks().array().clone();
        blocks[100] ^= 1;
        assertUnclean(with(i));
        assertRefused(with(i, one, one));
        assertRefused(with(i, Stored.of(one.key().array(), one.value().array(), blocks)));
        assertRefused(with(i, Stored.of(one.key().array(), one.value().array(), new byte[0])));
      }
    }
    assertRefused(List.of());
    assertUnclean(records.stream().filter(one -> one.key().getShort(0) == 0).toList());
  }

  @Test
  void anyMalformedRecordIsCorruptOrLoadsAsItIs() {
    SplittableRandom random = new SplittableRandom(0);
    int noticed = 0;
    for (int trial = 0; trial < 150; trial++) {
      int at = trial % records.size();
      Stored one = records.get(at);
      byte[][] parts = {one.key().array().clone(), one.value().array().clone()};
      int which = random.nextInt(2);
      int place = random.nextInt(Math.min(12, parts[which].length));
      if (random.nextInt(4) == 0) {
        parts[which] = Arrays.copyOf(parts[which], place);
      } else {
        parts[which][place] ^= (byte) (1 << random.nextInt(8));
      }
      List<Stored> changed = with(at, Stored.of(parts[0], parts[1], one.blocks().array()));
      try (Rig rig = new Rig(16 * MIB)) {
        ReplicationSnapshot still =
            Mirror.load(rig.engine(), DEFAULT, settings, changed)
                .finishHolding(OWNER, Instant.EPOCH);
        assertThat(Mirror.list(still)).isEqualTo(changed);
        noticed += isClean(rig) ? 0 : 1;
      } catch (FxfsException e) {
        assertThat(e.code()).as(e.getMessage()).isEqualTo(ErrorCode.CORRUPT);
        noticed++;
      }
    }
    assertThat(noticed).isGreaterThan(75);
  }

  @Test
  void anUnfinishedLoadChangesNothingAndAUsedVolumeIsNotReplaced() {
    try (Rig rig = new Rig(16 * MIB)) {
      Mirror.load(rig.engine(), DEFAULT, settings, records);
      rig.remount();
      try (Desk desk = rig.open(DEFAULT)) {
        assertThat(desk.names()).isEmpty();
      }
      Mirror.load(rig.engine(), "v", settings, records).finish();
      Rig.assertFails(ErrorCode.EXISTS, () -> rig.engine().load("v", settings));
      try (Desk desk = rig.open("v")) {
        assertThat(desk.read("packed")).isEqualTo(Rig.text(100 * KIB, 0));
      }
    }
  }

  @Test
  void theStatedDeviceHoldsAVolumeThatNearlyFilledItsOwn() {
    try (Rig rig = new Rig(32 * MIB)) {
      rig.create("v", true, true);
      try (Desk desk = rig.open("v")) {
        for (int i = 0; rig.engine().info().availableBytes() > 3 * MIB; i++) {
          desk.write("f" + i, 0, i % 8 == 0 ? Rig.text(200 * KIB, i) : Rig.noise(i % 3 * 9000, i));
        }
      }
      ReplicationSource source = rig.engine().source("v");
      ReplicationSnapshot still = source.take(OWNER);
      List<Stored> all = Mirror.list(still);
      assertThat(still.deviceBytes()).isLessThan(48 * MIB);
      try (Rig copy = new Rig(still.deviceBytes());
          Rig small = new Rig(16 * MIB)) {
        Mirror.load(copy.engine(), "v", source.settings(), all).finish();
        Fixture.fsck(copy.device().flushedOnly());
        Rig.assertFails(
            ErrorCode.NO_SPACE, () -> Mirror.load(small.engine(), "v", source.settings(), all));
      }
    }
  }

  private static List<Stored> with(int index, Stored... inItsPlace) {
    List<Stored> changed = new ArrayList<>(records);
    changed.remove(index);
    changed.addAll(index, List.of(inItsPlace));
    return changed;
  }

  private static void assertUnclean(List<Stored> changed) {
    try (Rig rig = new Rig(16 * MIB)) {
      Mirror.load(rig.engine(), DEFAULT, settings, changed).finish();
      assertThat(isClean(rig)).isFalse();
    }
  }

  private static boolean isClean(Rig rig) {
    return Fsck.check(rig.device().flushedOnly(), Fsck.Options.defaults()).isClean();
  }

  private static void assertRefused(List<Stored> changed) {
    try (Rig rig = new Rig(16 * MIB)) {
      Rig.assertFails(
          ErrorCode.CORRUPT, () -> Mirror.load(rig.engine(), DEFAULT, settings, changed).finish());
    }
  }
}
