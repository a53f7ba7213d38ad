package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.TimeChange;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.volume.VolumeSpec;
import dev.fxfs.internal.tests.faults.Mount;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A full disk takes every overwrite of data that nothing shares, and some write-back to holes. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class OverwriteOnFullDiskTest {
  @ParameterizedTest
  @CsvSource({"false, false", "true, false", "false, true"})
  void aLargeFileIsRewrittenAgainAndAgain(boolean compress, boolean encrypt) {
    try (Rig rig = new Rig(16L * MIB)) {
      rig.create("v", compress, encrypt);
      try (Desk desk = rig.open("v")) {
        desk.write("file", 0, Rig.noise(8 * MIB, 0));
        fill(desk);
        for (int round = 1; round <= 3; round++) {
          byte[] bytes = Rig.noise(8 * MIB - 200, round);
          desk.write("file", 100, bytes);
          assertThat(Arrays.copyOfRange(desk.read("file"), 100, 8 * MIB - 100)).isEqualTo(bytes);
        }
      }
      Mount.assertClean(rig.device().copy());
    }
  }

  /** There are more such blocks than the share for overwrites could hold. */
  @ParameterizedTest
  @CsvSource({"false, 0, 1", "false, 1000, 100", "true, -10, 4082", "false, -24, 4096"})
  void theRestOfAGatheredBlockCanBeWritten(boolean encrypt, int gap, int length) {
    int files = 600;
    byte[] head = Rig.noise(4096 + 24, 0);
    byte[] tail = Rig.noise(length, 1);
    try (Rig rig = new Rig(16L * MIB)) {
      rig.create("v", false, encrypt);
      try (Desk desk = rig.open("v")) {
        for (int i = 0; i < files; i++) {
          desk.write("log" + i, 0, Arrays.copyOf(head, 4000));
          desk.write("log" + i, 4000, Arrays.copyOfRange(head, 4000, head.length));
        }
      }
      rig.remount();
      try (Desk desk = rig.open("v")) {
        fill(desk);
        for (byte[] bytes : List.of(Rig.noise(1500, 2), new byte[0])) {
          Rig.assertFails(
              ErrorCode.NO_SPACE,
              () -> {
                for (int i = 0; ; i++) {
                  desk.write(bytes.length + "-" + i, 0, bytes);
                }
              });
        }
        byte[] expected = Arrays.copyOf(head, head.length + gap + length);
        System.arraycopy(tail, 0, expected, head.length + gap, length);
        for (int i = 0; i < files; i++) {
          desk.write("log" + i, head.length + gap, tail);
          assertThat(desk.read("log" + i)).isEqualTo(expected);
        }
        desk.write("filler", 100, Rig.noise(MIB, 3));
      }
      Mount.assertClean(rig.device().copy());
    }
  }

  @Test
  void compressedDataIsRewrittenIfItDoesNotGrow() {
    try (Rig rig = new Rig(16L * MIB)) {
      rig.create("v", true, false);
      try (Desk desk = rig.open("v")) {
        byte[] text = Rig.text(8 * MIB, 0);
        desk.write("file", 0, text);
        fill(desk);
        for (int round = 0; round < 3; round++) {
          desk.write("file", 0, text);
        }
        Rig.assertFails(ErrorCode.NO_SPACE, () -> desk.write("file", 0, Rig.noise(MIB, 1)));
        assertThat(desk.read("file")).isEqualTo(text);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void everyBlockOfTheDiskIsOverwrittenInRandomOrder(boolean reserved) {
    try (Rig rig = new Rig(96L * MIB);
        Desk desk = rig.open(Rig.DEFAULT)) {
      long id = desk.file("file");
      untilFull(
          i -> {
            if (reserved) {
              desk.vfs().reserve(id, (long) i * MIB, MIB, /* keepSize= */ false);
            } else {
              desk.write("file", (long) i * MIB, Rig.noise(MIB, i));
            }
          });
      fill(desk);
      int blocks = (int) (desk.vfs().getAttributes(id).sizeBytes() / BLOCK_BYTES);
      List<Integer> order = new ArrayList<>(IntStream.range(0, blocks).boxed().toList());
      for (int round = 0; round < (reserved ? 2 : 1); round++) {
        Collections.shuffle(order, new Random(round));
        for (int block : order) {
          desk.write("file", (long) block * BLOCK_BYTES, Rig.noise(BLOCK_BYTES, block));
        }
      }
      desk.write("file", 1, Rig.noise(MIB, 0));
      Mount.assertClean(rig.device().copy());
      rig.engine().compact();
      desk.remove("file");
      assertThat(desk.vfs().space().availableBytes()).isGreaterThan(64L * MIB);
    }
  }

  @Test
  void smallFilesAreOverwrittenAndStampedOnADiskFullOfThem() {
    try (Rig rig = new Rig(16L * MIB);
        Desk desk = rig.open(Rig.DEFAULT)) {
      List<Long> ids = new ArrayList<>();
      untilFull(
          i -> {
            desk.write("f" + i, 0, Rig.noise(20, i));
            ids.add(desk.id("f" + i));
          });
      fill(desk);
      TimeChange late = TimeChange.to(new Timestamp(4_000_000_000L, 999_999_999));
      for (long id : ids) {
        assertThat(desk.vfs().write(id, 0, ByteBuffer.wrap(Rig.noise(20, id)))).isEqualTo(20);
        desk.vfs().setAttributes(id, AttributeChange.NONE.withTimes(TimeChange.OMIT, late));
      }
      Rig.assertFails(ErrorCode.NO_SPACE, () -> desk.write("f0", 0, new byte[2000]));
    }
  }

  @Test
  void manyWritersOverwriteAtOnce() throws Exception {
    ExecutorService threads = Executors.newCachedThreadPool();
    try (Rig rig = new Rig(16L * MIB, Options.defaults());
        Desk desk = rig.open(Rig.DEFAULT)) {
      List<Callable<Void>> writers = new ArrayList<>();
      for (int i = 0; i < 6; i++) {
        String name = "file" + i;
        desk.write(name, 0, Rig.noise(MIB + 1, i));
        writers.add(
            () -> {
              Random random = new Random(name.hashCode());
              for (int round = 0; round < 200; round++) {
                int length = round % 10 == 0 ? MIB : 5000;
                desk.write(name, 1 + random.nextInt(MIB + 1 - length), Rig.noise(length, round));
              }
              return null;
            });
      }
      fill(desk);
      for (Future<Void> writer : threads.invokeAll(writers)) {
        writer.get();
      }
    } finally {
      threads.shutdown();
    }
  }

  @Test
  void dataThatACloneOrASnapshotSharesIsRefused() {
    try (Rig rig = new Rig(16L * MIB);
        Desk desk = rig.open(Rig.DEFAULT)) {
      desk.write("kept", 0, Rig.noise(MIB, 0));
      rig.snapshots().create(Rig.DEFAULT, "s");
      desk.write("own", 0, Rig.noise(MIB, 1));
      desk.write("cloned", 0, Rig.noise(MIB, 2));
      desk.copy("cloned", "clone");
      fill(desk);
      Rig.assertFails(ErrorCode.NO_SPACE, () -> desk.write("kept", 0, Rig.noise(MIB, 3)));
      Rig.assertFails(ErrorCode.NO_SPACE, () -> desk.write("cloned", 0, Rig.noise(MIB, 3)));
      desk.write("own", 0, Rig.noise(MIB, 3));
    }
  }

  @Test
  void dataThatOnlyAReplicationSnapshotSharesIsOverwritten() {
    try (Rig rig = new Rig(16L * MIB);
        Desk desk = rig.open(Rig.DEFAULT)) {
      desk.write("file", 0, Rig.noise(8 * MIB, 0));
      desk.write("filler", 0, Rig.noise((int) desk.vfs().space().availableBytes() - 256 * KIB, 1));
      assertThat(rig.engine().source(Rig.DEFAULT).take("replica")).isNotNull();
      desk.write("file", 0, Rig.noise(8 * MIB, 2));
      assertThat(desk.read("file")).isEqualTo(Rig.noise(8 * MIB, 2));
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void writeBackToHolesDrawsOnAReserveAndThenReportsItsLoss(boolean atQuota) {
    try (Rig rig = new Rig(64L * MIB)) {
      Limit limit = atQuota ? new Limit(8 * MIB, Limit.UNLIMITED.inodes()) : Limit.UNLIMITED;
      rig.volumes().create(new VolumeSpec("v", Compression.NONE, limit, null, 0, 0));
      ErrorCode refusal = atQuota ? ErrorCode.QUOTA : ErrorCode.NO_SPACE;
      try (Desk desk = rig.open("v")) {
        desk.write("mapped", 8 * MIB, Rig.noise(BLOCK_BYTES, 0));
        long id = desk.id("mapped");
        long other = desk.file("filler");
        Rig.assertFails(refusal, () -> desk.write("filler", 0, new byte[64 * MIB]));
        Rig.assertFails(refusal, () -> appendBlocks(desk, "filler"));

        byte[] bytes = Rig.noise(256 * KIB, 1);
        assertThat(desk.vfs().writeBack(id, 0, ByteBuffer.wrap(bytes))).isEqualTo(bytes.length);
        desk.vfs().sync(id);
        assertThat(lostWrites(rig)).isZero();

        byte[] many = Rig.noise(2 * MIB + BLOCK_BYTES, 2);
        Rig.assertFails(refusal, () -> desk.vfs().writeBack(id, 6 * MIB, ByteBuffer.wrap(many)));
        assertThat(desk.read("mapped"))
            .as("the block that needed no room")
            .startsWith(bytes)
            .endsWith(Arrays.copyOfRange(many, 2 * MIB, many.length));
        desk.make("directory", FileType.DIRECTORY, 0);
        desk.vfs().sync(other);
        Rig.assertFails(refusal, () -> desk.vfs().sync(id));
        desk.vfs().sync(id);
        desk.write("filler", 0, Rig.noise(2 * MIB, 3));
      }
      rig.remount();
      assertThat(lostWrites(rig)).isOne();
    }
  }

  private static long lostWrites(Rig rig) {
    return rig.engine().info().counters().get(Counter.LOST_WRITES);
  }

  /** Takes all that data may, and then all that metadata may. */
  private static void fill(Desk desk) {
    Rig.assertFails(ErrorCode.NO_SPACE, () -> appendBlocks(desk, "filler"));
    untilFull(i -> desk.make(i + "n".repeat(200), FileType.DIRECTORY, 0));
  }

  private static void appendBlocks(Desk desk, String path) {
    long end = desk.vfs().getAttributes(desk.file(path)).sizeBytes();
    for (long at = end; ; at += BLOCK_BYTES) {
      desk.write(path, at, Rig.noise(BLOCK_BYTES, at));
    }
  }

  private static void untilFull(IntConsumer step) {
    Rig.assertFails(ErrorCode.NO_SPACE, () -> IntStream.iterate(0, i -> i + 1).forEach(step));
  }
}
