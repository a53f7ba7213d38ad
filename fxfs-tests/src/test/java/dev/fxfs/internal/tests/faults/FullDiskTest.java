package dev.fxfs.internal.tests.faults;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.Options;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A full disk refuses the call that does not fit, and nothing else. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class FullDiskTest {
  private static final byte[] NOISE = Mount.noise(1 << 20, 1);

  /** What the few records of an empty file system, and the rounding of its layers, may vary by. */
  private static final long SLACK_BYTES = 32 << 10;

  private enum Filler {
    LARGE_FILES(1 << 20),
    ONE_BLOCK_FILES(BLOCK_BYTES),
    INLINE_FILES(1500),
    TINY_FILES(1),
    DIRECTORIES_WITH_LONG_NAMES(0);

    private final int bytes;

    Filler(int bytes) {
      this.bytes = bytes;
    }
  }

  @ParameterizedTest
  @EnumSource(Filler.class)
  void theSmallestDiskIsFilledRemountedAndEmptiedAgainAndAgain(Filler filler) {
    SimulatedDevice device = Mount.format(16);
    long available = available(device);
    for (int round = 0; round < 2; round++) {
      Mount mount = new Mount(device, options(round == 1));
      fill(mount, "/", filler);
      fill(mount, "/last", Filler.TINY_FILES);
      assertThat(mount.vfs().space().availableBytes()).isZero();
      mount.vfs().sync();
      long objects = mount.vfs().space().usedInodes();
      SimulatedDevice left = round == 0 ? device.afterPowerCut(new SplittableRandom(1)) : device;
      mount.close();
      Mount.assertClean(left);
      try (Mount again = new Mount(left, options(round == 1))) {
        assertThat(again.vfs().space().usedInodes()).isEqualTo(objects);
        again.empty(Vfs.ROOT);
        assertAllReturned(again, available);
      }
      Mount.assertClean(left);
      device = left;
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void concurrentWritersEachMeetTheLimitAndGetOutOfIt(boolean background) throws Exception {
    SimulatedDevice device = Mount.format(16);
    long available = available(device);
    ExecutorService threads = Executors.newCachedThreadPool();
    try (Mount mount = new Mount(device, options(background))) {
      List<Callable<Void>> writers = new ArrayList<>();
      for (Filler filler : Filler.values()) {
        long directory = mount.create("/" + filler, FileType.DIRECTORY);
        writers.add(
            () -> {
              for (int round = 0; round < 3; round++) {
                fill(mount, "/" + filler + "/", filler);
                mount.vfs().sync();
                mount.empty(directory);
              }
              return null;
            });
      }
      for (Future<Void> writer : threads.invokeAll(writers)) {
        writer.get();
      }
      mount.empty(Vfs.ROOT);
      assertAllReturned(mount, available);
    } finally {
      threads.shutdown();
    }
    Mount.assertClean(device);
  }

  @Test
  void aFullDiskTakesAnyAmountOfWorkThatNeedsNoMoreRoom() {
    SimulatedDevice device = Mount.format(16);
    try (Mount mount = new Mount(device, options(false))) {
      fill(mount, "/", Filler.LARGE_FILES);
      for (int i = 0; i < 3000; i++) {
        mount.rename("/0", "/moved");
        mount.rename("/moved", "/0");
        mount.vfs().sync();
      }
      for (int i = 0; i < 20; i++) {
        mount.truncate("/1", 0);
        assertThat(mount.write("/1", 0, Arrays.copyOf(NOISE, 900_000))).isEqualTo(900_000);
      }
    }
    Mount.assertClean(device);
  }

  @Test
  void theNextMountReturnsByItselfWhatAHastyUnmountLeft() throws InterruptedException {
    SimulatedDevice device = Mount.format(64);
    long available = available(device);
    try (Mount mount = new Mount(device, options(false))) {
      for (int i = 0; i < 300; i++) {
        mount.put("/" + i, Mount.noise(2000, i));
      }
      mount.engine().compact();
      mount.empty(Vfs.ROOT);
    }
    try (Mount mount = new Mount(device, options(true))) {
      assertThat(mount.vfs().space().availableBytes()).isLessThan(available - SLACK_BYTES);
      while (mount.vfs().space().availableBytes() <= available - SLACK_BYTES) {
        Thread.sleep(50);
      }
    }
  }

  @Test
  void fileDataFillsNineTenthsOfAGibibyte(@TempDir Path directory) {
    try (FileDevice device = FileDevice.create(directory.resolve("image"), 1 << 30)) {
      Mount.format(device);
      try (Mount mount = new Mount(device, options(true))) {
        long available = mount.vfs().space().availableBytes();
        long bytes = fill(mount, "/", Filler.LARGE_FILES);
        System.out.printf("File data in 1 GiB: %.1f%%%n", 100.0 * bytes / (1 << 30));
        assertThat(bytes).isGreaterThanOrEqualTo(9L * (1 << 30) / 10);
        mount.empty(Vfs.ROOT);
        assertAllReturned(mount, available);
      }
      Mount.assertClean(device);
    }
  }

  /** Makes files until one is refused, and returns how many bytes they were given. */
  private static long fill(Mount mount, String prefix, Filler filler) {
    long[] bytes = {0};
    FxfsException refusal =
        Mount.failure(
            () -> {
              for (int i = 0; ; i++) {
                if (filler.bytes == 0) {
                  mount.create(prefix + i + "n".repeat(240), FileType.DIRECTORY);
                } else {
                  long id = mount.create(prefix + i, FileType.REGULAR);
                  int from = i % (NOISE.length / filler.bytes) * filler.bytes;
                  bytes[0] += mount.vfs().write(id, 0, ByteBuffer.wrap(NOISE, from, filler.bytes));
                }
              }
            });
    assertThat(refusal.code()).as(refusal.getMessage()).isEqualTo(ErrorCode.NO_SPACE);
    assertThat(mount.engine().info().readOnlyReason()).isNull();
    return bytes[0];
  }

  /** Idle time is enough, which is what {@link Engine#settle} stands for. */
  private static void assertAllReturned(Mount mount, long available) {
    mount.engine().runIdleWork();
    assertThat(mount.engine().info().dataBytes()).isZero();
    assertThat(mount.vfs().space().usedInodes()).isEqualTo(1);
    assertThat(mount.vfs().space().availableBytes()).isGreaterThan(available - SLACK_BYTES);
  }

  private static long available(SimulatedDevice device) {
    return new Mount(device.readOnlyView(), options(false)).vfs().space().availableBytes();
  }

  private static Options options(boolean background) {
    return Options.defaults().withBackground(background);
  }
}
