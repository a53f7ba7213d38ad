package dev.fxfs.internal.tests.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Counter;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** An image takes about what is live in it, and stays usable when its host is full. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ImageSpaceTest {
  private static final int MIB = 1 << 20;
  private static final Options QUIET = Options.defaults().withBackground(false);

  private final HostedImage image = new HostedImage(8L << 30);

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aFileThatIsRewrittenReusesItsSpaceWithoutPunching(boolean background) {
    try (Mount mount = new Mount(image, QUIET.withBackground(background))) {
      mount.create("/f", FileType.REGULAR);
      for (int round = 0; round < 20; round++) {
        mount.write("/f", 0, Mount.noise(4 * MIB, round));
      }
    }
    assertThat(image.peakBytes()).isLessThan((background ? 28 : 16) * MIB);
    Mount.assertClean(image.device());
  }

  @Test
  void shortMountsAndKilledOnesReuseSpaceToo() {
    for (int round = 0; round < 12; round++) {
      Mount mount = new Mount(image, QUIET);
      mount.put("/new", Mount.noise(2 * MIB, round));
      mount.rename("/new", "/f");
      mount.vfs().sync();
      if (round % 3 == 0) {
        mount.close();
      }
    }
    assertThat(image.peakBytes()).isLessThan(12 * MIB);
  }

  @Test
  void theJournalOfManySyncsIsReusedAndWrittenOnce() {
    try (Mount mount = new Mount(image, QUIET)) {
      mount.create("/log", FileType.REGULAR);
      int syncs = 8192;
      for (int i = 0; i < syncs; i++) {
        mount.write("/log", 4096L * i, Mount.noise(4096, i));
        mount.vfs().sync();
      }
      long liveBytes = 4096L * syncs;
      assertThat(image.peakBytes()).isLessThan(liveBytes + 14 * MIB);
      assertThat(mount.count(Counter.LAYER_BYTES)).as("layers and backing").isLessThan(11 * MIB);
    }
  }

  @Test
  void deletedSpaceIsPunchedAndTheRestWhenIdle() {
    try (Mount mount = new Mount(image, QUIET)) {
      mount.engine().discardWith(image::punch);
      mount.put("/large", Mount.noise(64 * MIB, 0));
      mount.put("/kept", Mount.noise(MIB, 1));
      mount.unlink("/large");
      assertThat(image.backedBytes()).isLessThan(20 * MIB);
      mount.engine().runIdleWork();
      assertThat(image.backedBytes()).isLessThan(8 * MIB);
      assertThat(mount.files()).isEqualTo(Map.of("/kept", ByteBuffer.wrap(Mount.noise(MIB, 1))));
    }
  }

  @Test
  void whatAnotherOpenerLeftIsPunchedWhenIdle() {
    try (Mount mount = new Mount(image, QUIET)) {
      mount.put("/large", Mount.noise(32 * MIB, 0));
      mount.unlink("/large");
    }
    try (Mount mount = new Mount(image, QUIET)) {
      mount.engine().discardWith(image::punch);
      mount.engine().runIdleWork();
      assertThat(image.backedBytes()).isLessThan(7 * MIB);
    }
  }

  @ParameterizedTest(name = "files of {0} bytes, punching {1}, background {2}")
  @CsvSource({
    "1048576, true, false",
    "1048576, false, true",
    "4096, true, true",
    "4096, false, false",
    "1500, true, false",
    "1500, false, true"
  })
  void aFullHostRefusesTheCallAndCanBeEmptiedAfterAKill(
      int fileBytes, boolean punching, boolean background) {
    image.leaveFree(9 * MIB);
    Options options = QUIET.withBackground(background);
    for (int round = 0; round < 2; round++) {
      Mount first = open(options, punching);
      first.put("/kept", Mount.noise(MIB, 0));
      assertThat((long) fill(first, fileBytes) * fileBytes).isGreaterThan(MIB);
      image.leaveFree(0);
      for (int i = 1; i < 5; i++) {
        assertThat(first.write("/kept", 0, Mount.noise(MIB, i))).isEqualTo(MIB);
      }
      first.vfs().sync();
      Map<String, ByteBuffer> files = first.files();
      // Without threads, a mount that is not closed is as good as killed.
      if (background) {
        first.close();
      }

      try (Mount again = open(options, punching)) {
        assertThat(again.files()).isEqualTo(files);
        again.empty(Vfs.ROOT);
        again.engine().runIdleWork();
        assertThat(again.engine().info().readOnlyReason()).isNull();
      }
      Mount.assertClean(image.device());
    }
  }

  @Test
  void syncedOverwritesGoOnWhileTheHostIsFull() {
    image.leaveFree(8 * MIB);
    try (Mount mount = open(QUIET, true)) {
      fill(mount, MIB);
      image.leaveFree(0);
      for (int i = 0; i < 3000; i++) {
        assertThat(mount.write("/0", 0, Mount.noise(4096, i))).isEqualTo(4096);
        mount.vfs().sync();
      }
      image.leaveFree(16 * MIB);
      mount.put("/more", Mount.noise(8 * MIB, 0));
    }
  }

  @ParameterizedTest(name = "beside {0} MiB")
  @ValueSource(ints = {0, 68})
  void theJournalLeavesRoomToOverwriteWhenAnotherProgramFillsTheHost(int mebibytes) {
    try (Mount mount = open(QUIET, true)) {
      mount.put("/kept", Mount.noise(2 * MIB, 0));
      mount.put("/0", Mount.noise(mebibytes * MIB, 0));
      mount.engine().runIdleWork();
      image.leaveFree(0);
      // These calls write only the journal, so its growth is the first to meet the full host.
      FxfsException refusal =
          Mount.failure(
              () -> {
                for (int i = 0; i < 5000; i++) {
                  mount.rename("/" + i, "/" + (i + 1));
                  mount.create("/empty" + i, FileType.REGULAR);
                  mount.vfs().sync();
                }
              });
      assertThat(refusal.code()).isEqualTo(ErrorCode.NO_SPACE);

      for (int i = 1; i < 200; i++) {
        int bytes = i % 10 == 1 ? MIB : 4096;
        assertThat(mount.write("/kept", 1, Mount.noise(bytes, i))).isEqualTo(bytes);
        mount.vfs().sync();
      }
    }
    Mount.assertClean(image.device());
  }

  @Test
  void overwritersTakeTurnsAtTheHostReserve() throws Exception {
    ExecutorService writers = Executors.newFixedThreadPool(4);
    try (Mount mount = open(QUIET, false)) {
      List<Callable<Void>> work = new ArrayList<>();
      for (String path : List.of("/a", "/b", "/c", "/d")) {
        byte[] data = Mount.noise(MIB, 0);
        mount.put(path, data);
        work.add(
            () -> {
              for (int i = 0; i < 100; i++) {
                assertThat(mount.write(path, 0, data)).isEqualTo(MIB);
              }
              return null;
            });
      }
      image.leaveFree(0);
      for (Future<Void> writer : writers.invokeAll(work)) {
        writer.get();
      }
    } finally {
      writers.shutdown();
    }
    Mount.assertClean(image.device());
  }

  private Mount open(Options options, boolean punching) {
    Mount mount = new Mount(image, options);
    if (punching) {
      mount.engine().discardWith(image::punch);
    }
    return mount;
  }

  /** Returns how many files there was room for. */
  private static int fill(Mount mount, int fileBytes) {
    int[] count = {0};
    FxfsException refusal =
        Mount.failure(
            () -> {
              for (; ; count[0]++) {
                mount.put("/" + count[0], Mount.noise(fileBytes, count[0]));
              }
            });
    assertThat(refusal.code()).as(refusal.getMessage()).isEqualTo(ErrorCode.NO_SPACE);
    assertThat(refusal).hasMessageContaining("the disk that holds the image is full");
    assertThat(mount.engine().info().readOnlyReason()).isNull();
    return count[0];
  }
}
