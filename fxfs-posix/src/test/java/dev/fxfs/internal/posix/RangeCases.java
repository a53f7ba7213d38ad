package dev.fxfs.internal.posix;

import static dev.fxfs.internal.posix.AttributeChange.NONE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

/** Holes, reserved space and copies. */
public interface RangeCases extends Fixture {
  int MIB = 1 << 20;

  @Test
  default void seekingFindsDataAndHoles() {
    long f = newFile("f");
    assertThat(vfs().seekHole(f, 0)).isEqualTo(Vfs.NOT_FOUND);
    files().write(f, 0, "abc");
    assertThat(List.of(vfs().seekData(f, 1), vfs().seekHole(f, 1))).containsExactly(1L, 3L);
    files().write(f, 8 * MIB, "x");
    files().set("f", NONE.withSize(16 * MIB));
    assertThat(vfs().seekHole(f, 0)).isBetween(3L, (long) MIB);
    assertThat(vfs().seekHole(f, MIB + 1)).isEqualTo(MIB + 1);
    assertThat(vfs().seekData(f, MIB)).isEqualTo(8 * MIB);
    assertThat(vfs().seekData(f, 9 * MIB)).isEqualTo(Vfs.NOT_FOUND);
    assertThat(vfs().seekHole(f, 16 * MIB)).isEqualTo(Vfs.NOT_FOUND);
    assertThat(vfs().seekData(f, -1)).isEqualTo(Vfs.NOT_FOUND);
  }

  @Test
  default void aReservationKeepsTheContentsAndEndsWithATruncate() {
    files().make("f");
    long f = files().id("f");
    Timestamp now = tick();
    vfs().reserve(f, 0, 9 * MIB, /* keepSize= */ true);
    assertThat(files().read("f")).isEqualTo("f");
    assertThat(files().stat("f").allocatedBytes()).isEqualTo(9 * MIB);
    assertThat(files().stat("f").changeTime()).isEqualTo(now);
    vfs().reserve(f, 1, 2, /* keepSize= */ false);
    assertThat(files().read("f")).isEqualTo("f\0\0");
    assertThat(files().set("f", NONE.withSize(3)).allocatedBytes()).isLessThan(MIB);
  }

  @Test
  default void rangesWorkAtTheLargestOffsetAndBadOnesAreRefused() {
    long f = newFile("f");
    long max = maxFileBytes();
    vfs().reserve(f, max - 5000, 5000, /* keepSize= */ false);
    files().write(f, max - 3, "abc");
    assertThat(vfs().seekHole(f, max - 3)).isEqualTo(max);
    assertThat(vfs().seekData(f, 0)).isBetween(max - MIB, max - 3);
    vfs().zeroRange(f, max - 1, 1, /* keepSize= */ false);
    assertThat(files().read(f, max - 3)).isEqualTo("ab\0");
    tick();
    files().assertRefused(ErrorCode.FILE_TOO_LARGE, () -> vfs().reserve(f, max - 1, 2, true));
    files().assertRefused(ErrorCode.NO_SPACE, () -> vfs().zeroRange(f, 0, max, true));
    files().assertRefused(ErrorCode.INVALID, () -> vfs().punchHole(f, -1, 2));
    files().assertRefused(ErrorCode.INVALID, () -> vfs().punchHole(f, 0, 0));
    files().assertRefused(ErrorCode.IS_DIRECTORY, () -> vfs().punchHole(Vfs.ROOT, 0, 1));
    vfs().punchHole(f, 0, max);
    assertThat(files().read(f, max - 3)).isEqualTo("\0\0\0");
    assertThat(files().stat("f").allocatedBytes()).isLessThan(MIB);
  }

  @Test
  default void aCopyStopsAtTheSourcesEndAndNeverOverlapsItself() {
    long f = newFile("f");
    long g = newFile("g");
    byte[] bytes = new byte[2 * MIB + 5];
    new Random(1).nextBytes(bytes);
    vfs().write(f, 0, ByteBuffer.wrap(bytes));
    Timestamp now = tick();
    assertThat(vfs().copy(f, 0, g, 0, Long.MAX_VALUE)).isEqualTo(bytes.length);
    assertThat(contents(g)).isEqualTo(bytes);
    assertThat(files().stat("g").modifyTime()).isEqualTo(now);
    tick();
    assertThat(vfs().copy(f, bytes.length, g, 9 * MIB, 1)).isZero();
    files().assertRefused(ErrorCode.INVALID, () -> vfs().copy(f, 0, f, 2 * MIB, 3 * MIB));
    files().assertRefused(ErrorCode.INVALID, () -> vfs().copy(f, -1, g, 0, 1));
    files().assertRefused(ErrorCode.FILE_TOO_LARGE, () -> vfs().copy(f, 0, g, maxFileBytes(), 1));
    assertThat(vfs().copy(f, 0, f, bytes.length, Long.MAX_VALUE)).isEqualTo(bytes.length);
    assertThat(contents(f)).hasSize(2 * bytes.length).endsWith(bytes);
  }

  @Test
  default void randomWorkOnRangesAgreesWithAnArray() {
    for (int seed = 0; seed < 24; seed++) {
      Random random = new Random(seed);
      long f = newFile("f");
      vfs().setFlag(f, InodeFlag.OVERWRITE, seed % 2 == 0);
      int span = new int[] {3000, 20_000, 1_200_000}[seed % 3];
      byte[] expected = new byte[0];
      for (int step = 0; step < 60; step++) {
        expected = change(f, expected, random, span);
        assertThat(Arrays.mismatch(contents(f), expected))
            .as("seed %d, step %d", seed, step)
            .isEqualTo(-1);
        assertThat(Arrays.mismatch(sparseContents(f), expected))
            .as("holes, seed %d, step %d", seed, step)
            .isEqualTo(-1);
      }
      assertThat(files().set("f", NONE.withSize(0)).allocatedBytes()).isZero();
      files().unlink("f");
    }
  }

  private byte[] change(long f, byte[] old, Random random, int span) {
    int unit = span > 4096 && random.nextBoolean() ? 4096 : 1;
    int offset = random.nextInt(span / unit) * unit;
    int length = (1 + random.nextInt(span / unit / 2)) * unit;
    boolean keepSize = random.nextBoolean();
    byte[] grown = Arrays.copyOf(old, Math.max(old.length, offset + length));
    switch (random.nextInt(7)) {
      case 0 -> {
        vfs().setAttributes(f, NONE.withSize(offset));
        return Arrays.copyOf(old, offset);
      }
      case 1 -> vfs().reserve(f, offset, length, keepSize);
      case 2 -> {
        vfs().zeroRange(f, offset, length, keepSize);
        Arrays.fill(grown, offset, offset + length, (byte) 0);
      }
      case 3 -> {
        vfs().punchHole(f, offset, length);
        Arrays.fill(grown, offset, offset + length, (byte) 0);
        keepSize = true;
      }
      case 4 -> {
        int count = Math.min(length, Math.min(offset, old.length));
        assertThat(vfs().copy(f, 0, f, offset, count)).isEqualTo(count);
        System.arraycopy(old, 0, grown, offset, count);
        return count == 0 ? old : Arrays.copyOf(grown, Math.max(old.length, offset + count));
      }
      default -> {
        byte[] bytes = new byte[length];
        random.nextBytes(bytes);
        assertThat(vfs().write(f, offset, ByteBuffer.wrap(bytes))).isEqualTo(length);
        System.arraycopy(bytes, 0, grown, offset, length);
        keepSize = false;
      }
    }
    return keepSize ? Arrays.copyOf(grown, old.length) : grown;
  }

  private long newFile(String path) {
    return files().create(path, FileType.REGULAR, 0644).id();
  }

  private byte[] contents(long f) {
    ByteBuffer bytes = ByteBuffer.allocate((int) vfs().getAttributes(f).sizeBytes());
    vfs().read(f, 0, bytes);
    return bytes.array();
  }

  /** Reads as a backup program does, skipping the holes. */
  private byte[] sparseContents(long f) {
    byte[] bytes = new byte[(int) vfs().getAttributes(f).sizeBytes()];
    long start = vfs().seekData(f, 0);
    while (start != Vfs.NOT_FOUND) {
      long end = vfs().seekHole(f, start);
      assertThat(end).isGreaterThan(start);
      vfs().read(f, start, ByteBuffer.wrap(bytes, (int) start, (int) (end - start)));
      start = vfs().seekData(f, end);
    }
    return bytes;
  }
}
