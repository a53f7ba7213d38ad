package dev.fxfs.internal.fsck;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.node.Quotas;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Objects in the wrong project, as the first release could leave them. */
class ProjectRepairTest {
  static final Defect PLANTED = Defect.PROJECT_MEMBERSHIP;

  private static final String V = Engine.DEFAULT_VOLUME;
  private static final Limit LOOSE = new Limit(1L << 40, Limit.NONE);

  /** The inodes that the project /p should have, and the paths that are in the wrong one. */
  enum Flaw {
    STRAYS(5, "/p/d", "/p/d/f", "/p/d/linked"),
    HALF_FORMED(0, "/p", "/p/f"),
    HALF_FORMED_BEFORE_ANY_CHARGES(0, "/p", "/p/f"),
    HALF_ENDED(0, "/p/d/f");

    final long inodes;
    final String[] paths;

    Flaw(long inodes, String... paths) {
      this.inodes = inodes;
      this.paths = paths;
    }
  }

  private static SimulatedDevice imageWith(Flaw flaw) {
    SimulatedDevice device = Mounted.format(16);
    try (Mounted fs = new Mounted(device)) {
      long topId = fs.create("/p", FileType.DIRECTORY);
      fs.create("/p/d", FileType.DIRECTORY);
      Stream.of("/p/f", "/p/d/f", "/p/d/linked", "/outside")
          .forEach(path -> fs.put(path, new byte[10]));
      fs.link("/p/d/linked", "/second");
      if (flaw == Flaw.STRAYS) {
        fs.engine.volumeAdmin().setQuota(V, QuotaScope.project(topId), LOOSE);
      } else if (flaw != Flaw.HALF_FORMED_BEFORE_ANY_CHARGES) {
        fs.engine.volumeAdmin().setQuota(V, QuotaScope.user(7), LOOSE);
      }
      for (String path : flaw.paths) {
        fs.change(path, (t, id, record) -> record.withProject(flaw == Flaw.STRAYS ? 0 : topId));
      }
      fs.volume
          .transactions()
          .run(t -> t.delete(fs.volume.tree(), new Key.ProjectsVerified().encode()));
    }
    return device;
  }

  @ParameterizedTest
  @EnumSource
  void aRepairReportsEachObjectInTheWrongProjectAndMovesItsCharge(Flaw flaw) {
    SimulatedDevice device = imageWith(flaw);
    Report report = Repairs.repair(device);
    assertThat(Repairs.pathsOf(report, PLANTED)).hasSameSizeAs(flaw.paths).contains(flaw.paths[0]);
    try (Mounted fs = new Mounted(device.readOnlyView())) {
      assertThat(inodesOfProject(fs)).isEqualTo(flaw.inodes);
    }
    assertThat(Mounted.statesOf(device)).isEqualTo(Mounted.statesOf(imageWith(flaw)));
  }

  @ParameterizedTest
  @EnumSource
  void aMountCorrectsProjectsBeforeAnyLimitApplies(Flaw flaw) {
    SimulatedDevice device = imageWith(flaw);
    try (Mounted fs = new Mounted(device)) {
      fs.link("/p/d/f", "/p/link");
      if (flaw == Flaw.HALF_FORMED_BEFORE_ANY_CHARGES) {
        fs.engine
            .volumeAdmin()
            .setQuota(V, QuotaScope.project(fs.create("/q", FileType.DIRECTORY)), LOOSE);
      }
      assertThat(inodesOfProject(fs)).isEqualTo(flaw.inodes);
    }
    assertThat(Fsck.check(device, Repairs.WITH_DATA).findings()).isEmpty();
  }

  @Test
  void aRepairLeavesToTheWalkOnlyWhatThatWillMove() {
    SimulatedDevice image = Mounted.format(16);
    try (Mounted fs = new Mounted(image)) {
      long topId = fs.create("/p", FileType.DIRECTORY);
      fs.create("/other", FileType.DIRECTORY);
      fs.put("/p/f", new byte[10]);
      fs.link("/p/f", "/other/f");
      fs.engine.volumeAdmin().setQuota(V, QuotaScope.project(topId), LOOSE);
    }
    DefectInjector injector = new DefectInjector(image);
    injector.change("/p/f", record -> record.withProject(0));
    injector.put(new Key.PendingDirectory(injector.id("/other")), Marker.encode());
    SimulatedDevice device = injector.finish();

    Fsck.repair(device, Repairs.WITH_DATA);

    try (Mounted fs = new Mounted(device)) {
      assertThat(inodesOfProject(fs)).isEqualTo(2);
    }
    assertThat(Fsck.check(device, Repairs.WITH_DATA).findings()).isEmpty();
  }

  private static long inodesOfProject(Mounted fs) {
    QuotaScope project = QuotaScope.project(fs.id("/p"));
    return fs.volume.quotas().report().stream()
        .filter(line -> line.scope().equals(project))
        .mapToLong(Quotas.Line::inodes)
        .sum();
  }
}
