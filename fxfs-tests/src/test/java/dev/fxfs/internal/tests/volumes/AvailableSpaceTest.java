package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What {@code df} calls available can be used, and includes what was just removed. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class AvailableSpaceTest {
  private static final int SLACK_BYTES = 512 * KIB;
  private static final int BLOCK = 4 * KIB;

  @ParameterizedTest
  @CsvSource({
    "16, false, false",
    "64, true, true",
    "1024, false, true",
    "20480, false, false",
    "8192, true, true"
  })
  void whatIsAvailableCanBeReservedAndLittleMore(long mebibytes, boolean encrypt, boolean aged) {
    try (Rig rig = new Rig(mebibytes * MIB)) {
      rig.create("v", false, encrypt);
      if (aged) {
        age(rig, Math.min(mebibytes * MIB / 2, 256 * MIB));
      }
      try (Desk desk = rig.open("v")) {
        long id = desk.file("reserved");
        long available = available(desk);
        long reserved = available - SLACK_BYTES;
        desk.vfs().reserve(id, 0, reserved, false);
        long tooMany = 2 * SLACK_BYTES + available / 1000;
        Rig.assertFails(ErrorCode.NO_SPACE, () -> desk.vfs().reserve(id, reserved, tooMany, false));
        desk.remove("reserved");
        assertThat(available(desk)).isGreaterThan(available - SLACK_BYTES);
      }
    }
  }

  @ParameterizedTest
  @CsvSource({"16, false, false", "128, false, true", "128, true, true"})
  void whatIsAvailableCanBeWritten(long mebibytes, boolean encrypt, boolean aged) {
    try (Rig rig = new Rig(mebibytes * MIB)) {
      rig.create("v", false, encrypt);
      if (aged) {
        age(rig, mebibytes * MIB / 2);
      }
      try (Desk desk = rig.open("v")) {
        long available = available(desk);
        byte[] bytes = Rig.noise(100_000, 0);
        long at = 0;
        for (; at + bytes.length <= available - SLACK_BYTES; at += bytes.length) {
          desk.write("written", at, bytes);
        }
        long end = at;
        byte[] tooMany = new byte[2 * SLACK_BYTES + (int) available / 100];
        Rig.assertFails(ErrorCode.NO_SPACE, () -> desk.write("written", end, tooMany));
      }
    }
  }

  /** Clones count in full, so even a limit above the device's size can be the nearer one. */
  @ParameterizedTest
  @ValueSource(ints = {60, 70})
  void aVolumeShowsWhatItsLimitLeaves(long limitMebibytes) {
    try (Rig rig = new Rig(64L * MIB)) {
      rig.volumes().set(Rig.DEFAULT, Compression.NONE, new Limit(limitMebibytes * MIB, Limit.NONE));
      try (Desk desk = rig.open(Rig.DEFAULT)) {
        desk.write("original", 0, Rig.noise(10 * MIB, 0));
        for (int i = 0; i < 4; i++) {
          desk.copy("original", "clone" + i);
        }
        long available = available(desk);
        assertThat(available).isEqualTo((limitMebibytes - 50) * MIB);
        desk.write("rest", 0, new byte[(int) available]);
        assertThat(available(desk)).isZero();
        desk.remove("clone0");
        assertThat(available(desk)).isEqualTo(10L * MIB);
      }
    }
  }

  @Test
  void spaceShowsAsSoonAsNothingHoldsIt() {
    long bytes = 1024L * MIB;
    try (Rig rig = new Rig(4 * bytes, Options.defaults());
        Desk desk = rig.open(Rig.DEFAULT)) {
      long empty = available(desk);
      desk.vfs().reserve(desk.file("cut"), 0, bytes, false);
      desk.vfs().setAttributes(desk.id("cut"), AttributeChange.NONE.withSize(0));
      assertThat(available(desk)).isGreaterThan(empty - SLACK_BYTES);

      desk.vfs().reserve(desk.file("open"), 0, bytes, false);
      long open = desk.vfs().lookup(Vfs.ROOT, Name.of("open")).id();
      desk.remove("open");
      assertThat(available(desk)).isLessThan(empty - bytes + SLACK_BYTES);
      desk.vfs().forget(open, 1);
      assertThat(available(desk)).isGreaterThan(empty - SLACK_BYTES);

      desk.write("original", 0, Rig.noise(20 * MIB, 0));
      desk.copy("original", "clone");
      desk.remove("original");
      assertThat(available(desk)).isLessThan(empty - 19 * MIB);
      rig.snapshots().create(Rig.DEFAULT, "s");
      desk.remove("clone");
      assertThat(available(desk)).isLessThan(empty - 19 * MIB);
    }
  }

  @Test
  void askingWritesNothingWhileSmallFilesComeAndGo() {
    try (Rig rig = new Rig(256L * MIB);
        Desk desk = rig.open(Rig.DEFAULT)) {
      desk.write("large", 0, new byte[20 * MIB]);
      desk.remove("large");
      available(desk);
      for (int i = 0; i < 500; i++) {
        desk.write("small", 0, new byte[BLOCK]);
        desk.remove("small");
        long written = rig.device().bytesWritten();
        available(desk);
        assertThat(rig.device().bytesWritten()).isEqualTo(written);
      }
    }
  }

  private static long available(Desk desk) {
    return desk.vfs().space().availableBytes();
  }

  /** Leaves small files, snapshots, and a stretch of the device with every other block free. */
  private static void age(Rig rig, long scatteredBytes) {
    AgedImage.age(rig, 400, 1);
    try (Desk desk = rig.open("v")) {
      rig.snapshots().create("v", "old");
      long id = desk.file("scattered");
      desk.vfs().reserve(id, 0, scatteredBytes, false);
      for (long at = 0; at < scatteredBytes; at += 2 * BLOCK) {
        desk.vfs().punchHole(id, at, BLOCK);
      }
    }
    rig.engine().runIdleWork();
  }
}
