package dev.fxfs.internal.fsck;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.Set;
import org.junit.jupiter.api.Test;

/** What a crash may leave is a notice, and the next mount puts it right. */
class AfterCrashTest {
  static final Set<Defect> PLANTED =
      Set.of(Defect.DROPPED_TRANSACTIONS, Defect.UNFINISHED_ROLLBACK);

  private final SimulatedDevice device = Mounted.format(16);

  @Test
  void aWriteWhoseDataWasLostIsDropped() {
    Mounted crashed = new Mounted(device);
    crashed.engine.writeThrough();
    crashed.put("/kept", Mounted.random(9000, 1));
    crashed.put("/torn", Mounted.random(9000, 2));
    SimulatedDevice left = device.copy();
    left.flipBit(crashed.extents("/torn").get(0).deviceBlock() * BlockDevice.BLOCK_BYTES, 0);

    assertNoticeUntilMounted(left, Defect.DROPPED_TRANSACTIONS);

    assertThat(Mounted.contentsOf(left).get("/kept").remaining()).isEqualTo(9000);
    assertThat(Mounted.contentsOf(left).get("/torn").remaining()).isZero();
  }

  @Test
  void aRollbackThatHasBegunIsFinished() {
    long epoch;
    try (Mounted fs = new Mounted(device)) {
      fs.put("/early", new byte[1]);
      fs.engine.snapshotAdmin().create(Engine.DEFAULT_VOLUME, "target");
      epoch = fs.volume.lineage().snapshots().get(0).epoch();
      fs.put("/late", new byte[1]);
      fs.engine.snapshotAdmin().create(Engine.DEFAULT_VOLUME, "newer");
    }
    DefectInjector injector = new DefectInjector(device);
    injector.put(
        WellKnown.ROOT_TREE, new Key.Rollback(DefectInjector.VOLUME, epoch), Marker.encode());
    SimulatedDevice left = injector.finish();

    assertNoticeUntilMounted(left, Defect.UNFINISHED_ROLLBACK);

    assertThat(Mounted.statesOf(left)).containsOnlyKeys("default", "default@target");
    assertThat(Mounted.contentsOf(left)).containsOnlyKeys("/early");
  }

  private static void assertNoticeUntilMounted(SimulatedDevice left, Defect defect) {
    Report report = Fsck.check(left, Repairs.WITH_DATA);
    assertThat(report.findings()).map(Finding::name).containsExactly(defect.label());
    assertThat(report.isClean()).isTrue();
    new Mounted(left).close();
    assertThat(Fsck.check(left, Repairs.WITH_DATA).findings()).isEmpty();
  }
}
