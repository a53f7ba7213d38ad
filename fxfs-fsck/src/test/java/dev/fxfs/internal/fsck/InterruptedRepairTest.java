package dev.fxfs.internal.fsck;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Superblocks;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A repair that is cut short leaves the state before it, or the state after it. */
class InterruptedRepairTest {
  private static final Fsck.Options OPTIONS = Repairs.WITH_DATA;

  /** With a lost layer block, a wrong allocator, and data that only the journal knows of. */
  private static SimulatedDevice damaged(boolean oneSuperblock) {
    SimulatedDevice image = Mounted.format(16);
    try (Mounted fs = new Mounted(image)) {
      for (int i = 0; i < 200; i++) {
        fs.put("/f" + i, Mounted.random(i % 8 == 0 ? 5000 : 200, i));
      }
      fs.engine.compact();
    }
    DefectInjector injector = new DefectInjector(image);
    injector.setCount(injector.firstBlock("/f0"), 0);
    injector.removeName("/f8");
    injector.finish();
    // Replay checks the data of the first of these, though no file has its blocks any more.
    injector.fs.put("/gone", Mounted.random(20_000, -1));
    injector.fs.unlink("/gone");
    injector.fs.put("/last", Mounted.random(20_000, -2));
    injector.fs.vfs.sync();
    SimulatedDevice device = injector.device.copy();
    FileLocation.eraseOldCopies(device);
    injector.layer().withoutParity(device).zero(device, injector.layer().blockCount() / 2);
    if (oneSuperblock) {
      device.flipBit(30, 0);
    }
    return device;
  }

  private static List<Finding> faults(SimulatedDevice device) {
    return Fsck.check(device, OPTIONS).findings().stream()
        .filter(one -> one.severity() != Severity.NOTICE)
        .toList();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aPowerCutAtAnyWrite(boolean oneSuperblock) {
    SimulatedDevice device = damaged(oneSuperblock);
    List<Finding> before = faults(device);
    SplittableRandom random = new SplittableRandom(3);
    List<SimulatedDevice> cuts = new ArrayList<>();
    device.observe(
        (access, offset, length) -> {
          if (access != SimulatedDevice.Access.READ) {
            cuts.add(device.copy());
            for (int i = 0; i < 3; i++) {
              cuts.add(device.afterPowerCut(random));
            }
          }
        });
    Fsck.repair(device, OPTIONS);
    device.observe(null);
    assertThat(faults(device.afterPowerCut(random))).isEmpty();
    Map<String, ByteBuffer> repaired = Mounted.contentsOf(device);
    assertThat(repaired).containsKey("/last").hasSizeGreaterThan(100);

    Set<Boolean> outcomes = new HashSet<>();
    for (SimulatedDevice cut : cuts) {
      List<Finding> found = faults(cut);
      outcomes.add(found.isEmpty());
      assertThat(found).isIn(before, List.of());
      Fsck.repair(cut, OPTIONS);
      assertThat(Fsck.check(cut, OPTIONS).findings()).isEmpty();
      assertThat(Mounted.contentsOf(cut)).isEqualTo(repaired);
    }
    assertThat(outcomes).hasSize(2);
  }

  @Test
  void aFailedWriteOrFlush() {
    SimulatedDevice image = damaged(false);
    List<Finding> before = faults(image);
    SimulatedDevice whole = image.copy();
    Fsck.repair(whole, OPTIONS);
    for (SimulatedDevice.Access access :
        List.of(SimulatedDevice.Access.WRITE, SimulatedDevice.Access.FLUSH)) {
      for (long passed = 0; passed < whole.count(access); passed++) {
        SimulatedDevice device = image.copy();
        device.failOnce(access, passed);
        assertThatThrownBy(() -> Fsck.repair(device, OPTIONS)).hasMessageContaining("failed");
        assertThat(faults(device)).isIn(before, List.of());
        Fsck.repair(device, OPTIONS);
        assertThat(Mounted.contentsOf(device)).isEqualTo(Mounted.contentsOf(whole));
      }
    }
  }

  @Test
  void eitherSuperblockOpensTheRepairedState() {
    SimulatedDevice device = damaged(true);
    Repairs.repair(device);
    for (BlockRange slot : Superblocks.SLOTS) {
      SimulatedDevice one = device.copy();
      one.write(slot.start() * FileLocation.BLOCK, ByteBuffer.allocate(FileLocation.BLOCK));
      assertThat(Mounted.contentsOf(one)).isEqualTo(Mounted.contentsOf(device));
    }
  }
}
