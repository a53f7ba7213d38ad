package dev.fxfs.internal.tests.volumes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.tests.model.Fixture;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

/** A rollback that has to delete newer snapshots. */
class RollbackTest {
  private static final String V = Rig.DEFAULT;
  private static final Options QUIET = Options.defaults().withBackground(false);

  @Test
  void aCrashLeavesAllSnapshotsOrTheRollback() {
    try (Rig rig = new Rig(16L * Rig.MIB)) {
      takeSnapshots(rig);
      List<SimulatedDevice> states = rig.statesDuring(() -> rig.snapshots().rollback(V, "a", true));
      assertThat(states.stream().filter(RollbackTest::isUnfinished).count()).isPositive();
      Set<String> outcomes =
          states.stream().map(RollbackTest::mount).collect(Collectors.toCollection(TreeSet::new));
      assertThat(outcomes)
          .containsExactly(
              "files [a, b, c, d], snapshots [a, b, c, d]", "files [a], snapshots [a]");
    }
  }

  @Test
  void aRepairLeavesTheRollbackToTheNextMount() {
    try (Rig rig = new Rig(16L * Rig.MIB)) {
      takeSnapshots(rig);
      SimulatedDevice state =
          rig.statesDuring(() -> rig.snapshots().rollback(V, "a", true)).stream()
              .filter(RollbackTest::isUnfinished)
              .findFirst()
              .orElseThrow();
      Inspection inspection = Inspection.open(state.readOnlyView());
      long layerId = inspection.volumes().get(0).tree().lsm().layers().get(0).id();
      long block = inspection.root().extentsOf(layerId).get(0).deviceBlock();
      state.flipBit(block * BlockDevice.BLOCK_BYTES + 30, 0);
      assertThat(Fsck.repair(state, Fsck.Options.defaults()).repaired()).isTrue();
      assertThat(mount(state)).isEqualTo("files [a], snapshots [a]");
    }
  }

  private static void takeSnapshots(Rig rig) {
    for (String name : List.of("a", "b", "c", "d")) {
      try (Desk desk = rig.open(V)) {
        desk.write(name, 0, Rig.noise(10_000, 1));
        desk.write("a", 0, Rig.noise(5000, name.hashCode()));
      }
      rig.snapshots().create(V, name);
    }
  }

  private static boolean isUnfinished(SimulatedDevice state) {
    Report report = Fsck.check(state.readOnlyView(), Fsck.Options.defaults());
    assertThat(report.isClean()).as("%s", report).isTrue();
    return report.findings().stream().anyMatch(one -> one.is(Defect.UNFINISHED_ROLLBACK));
  }

  /** Mounts twice, so that a rollback which is done again would show. */
  private static String mount(SimulatedDevice state) {
    String outcome;
    try (Engine engine = Engine.open(state, QUIET);
        Desk desk = new Desk(engine.volumes().use(V, null, null))) {
      List<VolumeSnapshot> snapshots = engine.volume(V).lineage().snapshots();
      outcome =
          "files "
              + desk.names()
              + ", snapshots "
              + snapshots.stream().map(VolumeSnapshot::name).toList();
      desk.file("later");
    }
    try (Engine engine = Engine.open(state, QUIET);
        Desk desk = new Desk(engine.volumes().use(V, null, null))) {
      assertThat(desk.names()).contains("later");
    }
    Fixture.fsck(state);
    return outcome;
  }
}
