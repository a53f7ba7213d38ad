package dev.fxfs.internal.tests.faults;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import dev.fxfs.internal.posix.backend.FileType;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** The space behind a device runs out. {@link ImageSpaceTest} has more cases for images. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class HostFullTest {
  private static final String CAUSE = "No space left on device";
  private static final List<Script.Step> STEPS = Script.steps();

  @Test
  void underAThinBlockDeviceTheErrorIsClearAndTheFilesStayWhole() {
    SimulatedDevice blank = Mount.format(16);
    int blocks = 0;
    while (!survives(blank.copy(), blocks)) {
      blocks += 3;
    }
    assertThat(blocks).isGreaterThan(100);
  }

  @Test
  void onARealTmpfs(@TempDir Path directory) throws Exception {
    String at = directory.toString();
    assumeTrue(succeeds("mount", "-t", "tmpfs", "-o", "size=12m", "tmpfs", at), "needs root");
    try {
      Path image = directory.resolve("image");
      try (FileDevice device = FileDevice.create(image, 1 << 30)) {
        Mount.format(device);
        try (Mount mount = new Mount(device, Mount.EAGER)) {
          mount.put("/kept", Mount.noise(9000, 0));
          mount.create("/large", FileType.REGULAR);
          int written = mount.write("/large", 0, Mount.noise(16 << 20, 1));
          FxfsException refusal =
              Mount.failure(() -> mount.write("/large", written, Mount.noise(1 << 20, 2)));
          assertThat(refusal.code()).as(refusal.getMessage()).isEqualTo(ErrorCode.NO_SPACE);
        }
      }
      try (FileDevice device = FileDevice.open(image, false)) {
        try (Mount mount = new Mount(device, Mount.EAGER)) {
          mount.unlink("/large");
          mount.put("/again", Mount.noise(4 << 20, 3));
          assertThat(mount.read("/kept", 0, 9000).array()).isEqualTo(Mount.noise(9000, 0));
        }
        Mount.assertClean(device);
      }
    } finally {
      assertThat(succeeds("umount", at)).isTrue();
    }
  }

  /** Whether the whole script ran with room for so many more blocks on the host. */
  private static boolean survives(SimulatedDevice device, int spareBlocks) {
    BitSet backed = new BitSet();
    Arrays.stream(device.writtenBlocks()).forEach(block -> backed.set((int) block));
    int limit = backed.cardinality() + spareBlocks;
    device.observe(
        (access, offset, length) -> {
          for (int at = 0; access == Access.WRITE && at < length; at += BLOCK_BYTES) {
            int block = (int) ((offset + at) / BLOCK_BYTES);
            if (!backed.get(block) && backed.cardinality() == limit) {
              throw new FxfsException(ErrorCode.IO, CAUSE);
            }
            backed.set(block);
          }
        });
    Trial trial = new Trial(STEPS, CAUSE);
    trial.run(device, Mount.EAGER, trial::assertLive);
    // Mounting again while the host is still full may fail, but must do no harm.
    new Trial(List.of(), CAUSE).run(device, Mount.EAGER, Mount::files);
    trial.assertWhole(device.afterPowerCut(new SplittableRandom(spareBlocks)));
    return trial.failures() == 0;
  }

  private static boolean succeeds(String... command) throws InterruptedException {
    try {
      ProcessBuilder builder = new ProcessBuilder(command).redirectErrorStream(true);
      return builder.redirectOutput(ProcessBuilder.Redirect.DISCARD).start().waitFor() == 0;
    } catch (IOException missing) {
      return false;
    }
  }
}
