package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.volume.Defragmenter;
import dev.fxfs.internal.tests.model.Fixture;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Files stay in few pieces, or can be put back into few. */
class FragmentationTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int FILE_BLOCKS = 1024;

  private final Rig rig = new Rig(512 * MIB);

  @AfterEach
  void close() {
    rig.close();
    Fixture.fsck(rig.device());
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void filesThatGrowSideBySideGetRunsOfTheirOwn(boolean image) {
    if (image) {
      rig.device().becomeImage();
      rig.remount();
    }
    try (Desk desk = rig.open(DEFAULT)) {
      for (int i = 0; i < 8 * FILE_BLOCKS; i++) {
        desk.write("f" + i % 8, (long) (i / 8) * BLOCK, Rig.noise(BLOCK, i));
      }
      for (int file = 0; file < 8; file++) {
        assertThat(piecesOf(desk, DEFAULT, "f" + file)).isLessThanOrEqualTo(14);
      }
    }
  }

  @Test
  void thoseRunsDoNotKeepADiskFromFilling() {
    try (Desk desk = rig.open(DEFAULT)) {
      for (int i = 0; i < 2 * (FILE_BLOCKS + 1); i++) {
        desk.write("f" + i % 2, (long) (i / 2) * BLOCK, new byte[BLOCK]);
      }
      long available = desk.vfs().space().availableBytes();
      Rig.assertFails(
          ErrorCode.NO_SPACE,
          () -> {
            for (long at = 0; ; at += MIB) {
              desk.vfs().reserve(desk.file("filler"), at, MIB, false);
            }
          });
      assertThat(desk.vfs().getAttributes(desk.id("filler")).sizeBytes())
          .isGreaterThan(available * 98 / 100);
    }
  }

  @ParameterizedTest
  @CsvSource({"false, false", "true, false", "false, true"})
  void defragmentingJoinsThePiecesAndChangesNothingElse(boolean compress, boolean encrypt) {
    rig.create("v", compress, encrypt);
    try (Desk desk = rig.open("v")) {
      byte[] bytes = scatter(desk);
      Inode before = desk.vfs().getAttributes(desk.id("f"));
      long dataBytes = rig.dataBytes();

      assertThat(defragment(desk, "v", false).moved()).isPositive();

      assertThat(piecesOf(desk, "v", "f")).isLessThanOrEqualTo(FILE_BLOCKS / 256);
      assertThat(desk.read("f")).isEqualTo(bytes);
      assertThat(desk.vfs().getAttributes(desk.id("f"))).isEqualTo(before);
      assertThat(rig.dataBytes()).isEqualTo(dataBytes);
      assertThat(defragment(desk, "v", false)).isEqualTo(Defragmenter.Outcome.NONE);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void sharedBlocksMoveOnlyWhenAskedTo(boolean snapshot) {
    try (Desk desk = rig.open(DEFAULT)) {
      byte[] bytes = scatter(desk);
      if (snapshot) {
        rig.snapshots().create(DEFAULT, "s");
      } else {
        desk.copy("f", "clone");
      }
      long dataBytes = rig.dataBytes();

      assertThat(defragment(desk, DEFAULT, false))
          .isEqualTo(new Defragmenter.Outcome(0, FILE_BLOCKS, 0));
      assertThat(rig.dataBytes()).isEqualTo(dataBytes);
      assertThat(defragment(desk, DEFAULT, true))
          .isEqualTo(new Defragmenter.Outcome(FILE_BLOCKS, 0, 0));
      assertThat(rig.dataBytes()).isEqualTo(2 * dataBytes);
      assertThat(desk.read("f")).isEqualTo(bytes);
    }
  }

  @Test
  void damageIsNotCopiedAsIfItWereData() {
    try (Desk desk = rig.open(DEFAULT)) {
      scatter(desk);
      long offset = extentsOf(desk, DEFAULT, "f").get(3).deviceBlock() * BLOCK;
      rig.device().flipBit(offset, 0);
      Rig.assertFails(ErrorCode.CORRUPT, () -> defragment(desk, DEFAULT, false));
      rig.device().flipBit(offset, 0);
    }
  }

  /** Writes the file {@code f} backwards, in calls of four blocks. */
  private static byte[] scatter(Desk desk) {
    byte[] bytes = Rig.text(FILE_BLOCKS * BLOCK, 1);
    for (int at = bytes.length - 4 * BLOCK; at >= 0; at -= 4 * BLOCK) {
      desk.write("f", at, Arrays.copyOfRange(bytes, at, at + 4 * BLOCK));
    }
    return bytes;
  }

  private Defragmenter.Outcome defragment(Desk desk, String volume, boolean unshare) {
    Defragmenter.Outcome total = Defragmenter.Outcome.NONE;
    for (long block = 0; block >= 0; ) {
      Defragmenter.Step step =
          rig.engine().volume(volume).defragmenter().step(desk.id("f"), block, unshare);
      total = total.plus(step.outcome());
      block = step.next();
    }
    return total;
  }

  private List<Extent> extentsOf(Desk desk, String volume, String path) {
    return rig.engine().volume(volume).tree().extentsOf(desk.id(path));
  }

  private long piecesOf(Desk desk, String volume, String path) {
    List<Extent> extents = extentsOf(desk, volume, path);
    return 1
        + IntStream.range(1, extents.size())
            .filter(i -> extents.get(i).deviceBlock() != extents.get(i - 1).deviceRange().end())
            .count();
  }
}
