package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Extent;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** How many bytes the device gets for the writes of programs. */
class WearTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int FILE_BYTES = 2 * MIB;

  /** How the calls of a writer fall in time. */
  enum Pace {
    /** So fast that the journal's tail is written after every 24 KiB. */
    RAPID,
    /** Each call reaches the host's cache before the next. */
    PAUSING,
    SYNCED
  }

  @ParameterizedTest
  @CsvSource({
    "128, RAPID, false, 1.2",
    "512, RAPID, false, 1.2",
    "4120, RAPID, false, 1.2",
    "128, RAPID, true, 1.25",
    "128, PAUSING, false, 2.7",
    "128, SYNCED, false, 34"
  })
  void smallAppendsSendEachBlockOnce(int callBytes, Pace pace, boolean encrypt, double most) {
    byte[] bytes = Rig.noise(pace == Pace.SYNCED ? FILE_BYTES / 16 : FILE_BYTES, 1);
    long sent =
        sentFor(
            false, encrypt, new byte[0], (rig, desk) -> write(rig, desk, bytes, callBytes, pace));
    assertThat((double) sent / bytes.length).isBetween(1.0, most);
  }

  @Test
  void soDoSmallOverwritesThatFollowEachOther() {
    byte[] bytes = Rig.noise(FILE_BYTES, 1);
    long sent =
        sentFor(
            false,
            false,
            Rig.noise(FILE_BYTES, 2),
            (rig, desk) -> write(rig, desk, bytes, 512, Pace.RAPID));
    assertThat((double) sent / bytes.length).isBetween(1.0, 1.2);
  }

  @Test
  void aLoggerThatPausesCostsABlockForEachSyncAndOneForItsData() {
    long sent =
        sentFor(
            false,
            false,
            new byte[5000],
            (rig, desk) -> {
              for (int line = 0; line < 64; line++) {
                desk.write("f", 5000 + 64 * line, Rig.noise(64, line));
                rig.engine().sync();
              }
            });
    assertThat(sent).isEqualTo((64 + 1) * BLOCK);
  }

  static Stream<Arguments> callsAndPaces() {
    return IntStream.of(128, 4 * KIB, 8 * KIB, 10_240, 128 * KIB)
        .boxed()
        .flatMap(bytes -> Stream.of(Pace.values()).map(pace -> Arguments.of(bytes, pace)));
  }

  @ParameterizedTest
  @MethodSource("callsAndPaces")
  void aCompressedVolumeWritesNoMoreThanAPlainOne(int callBytes, Pace pace) {
    int length = Math.min(FILE_BYTES, 2000 * callBytes);
    for (byte[] bytes : List.of(Rig.text(length, 1), Rig.noise(length, 1))) {
      BiConsumer<Rig, Desk> calls = (rig, desk) -> write(rig, desk, bytes, callBytes, pace);
      long plain = sentFor(false, false, new byte[0], calls);
      // Each transaction that writes whole blocks ahead of the journal has records of its own.
      assertThat(sentFor(true, false, new byte[0], calls)).isLessThanOrEqualTo(plain + plain / 25);
    }
  }

  @Test
  void textInCallsOfOneBlockStillCompresses() {
    byte[] text = Rig.text(FILE_BYTES, 1);
    long sent =
        sentFor(true, false, new byte[0], (rig, desk) -> write(rig, desk, text, BLOCK, Pace.RAPID));
    assertThat(sent).isLessThan(FILE_BYTES / 2);
  }

  @Test
  void anOverwriteInCompressedDataSendsOneBlock() {
    int writes = FILE_BYTES / Extent.UNIT_BYTES;
    long sent =
        sentFor(
            true,
            false,
            Rig.text(FILE_BYTES, 1),
            (rig, desk) -> {
              for (int i = 0; i < writes; i++) {
                desk.write("f", (long) i * Extent.UNIT_BYTES + i % 16 * BLOCK, Rig.text(BLOCK, i));
              }
            });
    assertThat(sent).isBetween((long) writes * BLOCK, (writes + 2L) * BLOCK);
  }

  private static void write(Rig rig, Desk desk, byte[] bytes, int callBytes, Pace pace) {
    long id = desk.id("f");
    for (int at = 0; at < bytes.length; at += callBytes) {
      desk.vfs().write(id, at, ByteBuffer.wrap(bytes, at, Math.min(callBytes, bytes.length - at)));
      if (pace == Pace.SYNCED) {
        desk.vfs().sync();
      } else if (pace == Pace.PAUSING || (at + callBytes) / (24 * KIB) > at / (24 * KIB)) {
        rig.engine().volume("v").writeWholeBlocks();
        rig.engine().writeTail();
      }
    }
    assertThat(desk.read("f")).isEqualTo(bytes);
  }

  /** What {@code calls} and a last sync send, when the file {@code f} holds {@code before}. */
  private static long sentFor(
      boolean compress, boolean encrypt, byte[] before, BiConsumer<Rig, Desk> calls) {
    try (Rig rig = new Rig(4096L * MIB)) {
      rig.create("v", compress, encrypt);
      try (Desk desk = rig.open("v")) {
        desk.write("f", 0, before);
        desk.vfs().sync();
        long start = rig.engine().writtenBytes();
        calls.accept(rig, desk);
        desk.vfs().sync();
        return rig.engine().writtenBytes() - start;
      }
    }
  }
}
