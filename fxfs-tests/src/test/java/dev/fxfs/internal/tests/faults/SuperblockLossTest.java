package dev.fxfs.internal.tests.faults;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import dev.fxfs.internal.store.engine.ScrubFinding;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Superblocks;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Either superblock alone opens the file system, whenever the other is lost. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SuperblockLossTest {
  private static final List<Script.Step> STEPS = Script.steps();

  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void zeroedBeforeAnyWriteOrFlushNothingIsLostAndItIsMended(int slot) {
    SimulatedDevice device = Mount.format(16);
    List<SimulatedDevice> moments = new ArrayList<>();
    device.observe(
        (access, offset, length) -> {
          if (access != Access.READ) {
            moments.add(device.copy());
          }
        });
    try (Mount mount = new Mount(device, Mount.EAGER)) {
      STEPS.forEach(step -> step.call().accept(mount));
    }
    moments.add(device.copy());
    assertThat(moments).hasSizeGreaterThan(100);
    for (SimulatedDevice moment : moments) {
      Map<String, ByteBuffer> files = new Mount(moment.readOnlyView(), Mount.EAGER).files();
      zero(moment, slot);
      try (Mount mount = new Mount(moment, Mount.EAGER)) {
        assertThat(mount.files()).isEqualTo(files);
        assertThat(new Superblocks(moment).read().agree()).isTrue();
      }
      assertThat(Mount.fsck(moment).findings()).isEmpty();
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void zeroedUnderAMountItIsWrittenFirstSoThatAPowerCutLeavesOne(int slot) {
    SimulatedDevice device = Mount.format(16);
    Mount mount = new Mount(device, Mount.EAGER);
    mount.put("/f", Mount.noise(9000, 1));
    mount.vfs().sync();
    Map<String, ByteBuffer> files = mount.files();
    zero(device, slot);
    SplittableRandom random = new SplittableRandom(slot);
    device.observe(
        (access, offset, length) -> {
          for (int i = 0; access == Access.FLUSH && i < 30; i++) {
            assertThat(new Mount(device.afterPowerCut(random), Mount.EAGER).files())
                .isEqualTo(files);
          }
        });
    mount.close();
    assertThat(new Superblocks(device).read().agree()).isTrue();
  }

  /** A small one lies in one sector, and so the crash tests hardly ever tear it. */
  @Test
  void aPowerCutMayDestroyEveryOneThatIsBeingWritten() {
    SimulatedDevice device = Mount.format(16);
    List<Integer> unflushed = new ArrayList<>();
    List<SimulatedDevice> cuts = new ArrayList<>();
    device.observe(
        (access, offset, length) -> {
          for (int slot = 0; access == Access.WRITE && slot < 2; slot++) {
            if (offset == Superblocks.SLOTS.get(slot).start() * BLOCK_BYTES) {
              unflushed.add(slot);
            }
          }
          if (access == Access.FLUSH && !unflushed.isEmpty()) {
            SimulatedDevice cut = device.flushedOnly();
            unflushed.forEach(slot -> zero(cut, slot));
            unflushed.clear();
            cuts.add(cut);
          }
        });
    try (Mount mount = new Mount(device, Mount.EAGER)) {
      STEPS.forEach(step -> step.call().accept(mount));
    }
    assertThat(cuts).hasSizeGreaterThan(5);
    for (SimulatedDevice cut : cuts) {
      try (Mount mount = new Mount(cut, Mount.EAGER)) {
        assertThat(STEPS.stream().map(Script.Step::after)).contains(mount.files());
      }
      Mount.assertClean(cut);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void aScrubMendsIt(int slot) {
    SimulatedDevice device = Mount.format(16);
    try (Mount mount = new Mount(device, Mount.EAGER)) {
      zero(device, slot);
      assertThat(mount.scrub()).singleElement().matches(ScrubFinding::mended);
      assertThat(new Superblocks(device).read().agree()).isTrue();
      assertThat(mount.scrub()).isEmpty();
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void theMountThatMendsItCountsIt(int slot) {
    SimulatedDevice device = Mount.format(16);
    zero(device, slot);
    for (int i = 0; i < 2; i++) {
      try (Mount mount = new Mount(device, Mount.EAGER)) {
        assertThat(mount.count(Counter.CORRUPTION_ERRORS)).isEqualTo(1);
      }
    }
  }

  private static void zero(SimulatedDevice device, int slot) {
    BlockRange range = Superblocks.SLOTS.get(slot);
    device.write(
        range.start() * BLOCK_BYTES, ByteBuffer.allocate((int) range.count() * BLOCK_BYTES));
    device.flush();
  }
}
