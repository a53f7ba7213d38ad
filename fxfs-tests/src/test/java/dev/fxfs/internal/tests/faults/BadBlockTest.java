package dev.fxfs.internal.tests.faults;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.ScrubFinding;
import dev.fxfs.internal.store.format.Extent;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** A block of file data that rots or cannot be read costs that block alone. */
class BadBlockTest {
  private static final String PATH = "/d/f";
  private static final int SIZE = 4 * BLOCK_BYTES + 100;
  private static final byte[] DATA = Mount.noise(SIZE, 1);

  private final SimulatedDevice device = Mount.format(16);

  private enum Fault {
    ROTTEN,
    UNREADABLE
  }

  @ParameterizedTest
  @EnumSource(Fault.class)
  void theOtherBlocksAreReadAndEveryReportNamesTheFile(Fault fault) {
    populate().close();
    damage(fault, 2);
    assertThat(Mount.fsck(device).findings())
        .singleElement()
        .matches(finding -> finding.is(Defect.BAD_DATA) && PATH.equals(finding.path()));
    try (Mount mount = new Mount(device, Mount.EAGER)) {
      assertOnlyBad(mount, 2);
      ScrubFinding damage = mount.scrub().get(0);
      assertThat(mount.scrub()).hasSize(1);
      assertThat(damage.path()).asString(UTF_8).isEqualTo(PATH);
      assertThat(damage.message()).contains("offset 8192");
      mount.unlink(PATH);
      assertThat(mount.scrub()).isEmpty();
      assertThat(mount.engine().info().dataBytes()).isZero();
    }
    Mount.assertClean(device);
  }

  @ParameterizedTest
  @CsvSource({"ROTTEN, 2", "UNREADABLE, 2", "ROTTEN, 4"})
  void writingAllOfItsBytesHealsIt(Fault fault, int block) {
    populate().close();
    damage(fault, block);
    int from = block * BLOCK_BYTES;
    try (Mount mount = new Mount(device, Mount.EAGER)) {
      // A part will not do: the rest would get a checksum that vouches for wrong bytes.
      assertThat(Mount.failure(() -> mount.write(PATH, from, new byte[99])))
          .hasMessageStartingWith(PATH);
      mount.write(PATH, from, Arrays.copyOfRange(DATA, from, Math.min(SIZE, from + BLOCK_BYTES)));
      assertThat(mount.read(PATH, 0, SIZE)).isEqualTo(ByteBuffer.wrap(DATA));
    }
    Mount.assertClean(device);
  }

  @Test
  void anUnreadableOneThatReplayChecksCostsNeitherTheMountNorLaterWork() {
    Mount killed = populate();
    killed.put("/later", DATA);
    killed.vfs().sync();
    damage(Fault.UNREADABLE, 2);
    try (Mount mount = new Mount(device, Mount.EAGER)) {
      assertOnlyBad(mount, 2);
      assertThat(mount.read("/later", 0, SIZE)).isEqualTo(ByteBuffer.wrap(DATA));
    }
  }

  @Test
  void aScrubThatMeetsOneReadErrorSaysSoOrStillFindsIt() {
    try (Mount mount = populate()) {
      mount.engine().compact();
    }
    damage(Fault.ROTTEN, 2);
    Mount mount = new Mount(device.readOnlyView(), Mount.EAGER.withCacheBytes(0));
    long before = device.count(Access.READ);
    mount.scrub();
    long reads = device.count(Access.READ) - before;
    for (long n = 0; n < reads; n++) {
      device.failOnce(Access.READ, n);
      assertThat(mount.scrub())
          .as("read %d", n)
          .anyMatch(damage -> damage.volume() != null && damage.path() != null);
    }
  }

  private Mount populate() {
    Mount mount = new Mount(device, Mount.EAGER);
    mount.create("/d", FileType.DIRECTORY);
    mount.put(PATH, DATA);
    return mount;
  }

  private void damage(Fault fault, int block) {
    Mount mount = new Mount(device.readOnlyView(), Mount.EAGER);
    Extent extent =
        mount.engine().volume(Engine.DEFAULT_VOLUME).tree().extentsOf(mount.id(PATH)).get(0);
    long bad = (extent.deviceBlock() + block) * BLOCK_BYTES;
    if (fault == Fault.ROTTEN) {
      device.flipBit(bad + 7, 3);
      return;
    }
    makeUnreadable(device, bad);
  }

  static void makeUnreadable(SimulatedDevice device, long bad) {
    device.observe(
        (access, offset, length) -> {
          if (access == Access.READ && offset <= bad && bad < offset + length) {
            throw new FxfsException(ErrorCode.IO, "a bad sector");
          }
        });
  }

  private static void assertOnlyBad(Mount mount, int block) {
    for (int at = 0; at < SIZE; at += BLOCK_BYTES) {
      int from = at;
      if (at == block * BLOCK_BYTES) {
        assertThat(Mount.failure(() -> mount.read(PATH, from, 1))).hasMessageStartingWith(PATH);
      } else {
        assertThat(mount.read(PATH, at, BLOCK_BYTES))
            .isEqualTo(ByteBuffer.wrap(DATA, at, Math.min(BLOCK_BYTES, SIZE - at)));
      }
    }
    assertThat(mount.vfs().isReadOnly()).isFalse();
  }
}
