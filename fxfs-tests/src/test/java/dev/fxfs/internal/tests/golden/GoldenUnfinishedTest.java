package dev.fxfs.internal.tests.golden;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.Quotas;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Volume;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A project and a rollback that a kill cut short are finished from the records on the device. */
class GoldenUnfinishedTest {
  @ParameterizedTest
  @CsvSource({
    "unfinished-layers, c2b2f21b300fd46373cd11bd51f0251849058f1df496cf8819c825db502053fb",
    "unfinished-journal, 4bf3eeeb86a2378f5904fc70be98ac1b981b64bd2ed6f024c19f8f0806fb467a"
  })
  void aWritableMountFinishesBoth(String name, String sha256) {
    assertThat(Golden.sha256(Golden.bytes(name + ".img.gz"))).isEqualTo(sha256);
    SimulatedDevice device = Golden.image(name);
    Golden.assertClean(device);
    try (Engine engine = Golden.open(device)) {
      assertThat(engine.volume("default").quotas().report())
          .contains(new Quotas.Line(QuotaScope.project(16), 0, 3, new Limit(1 << 20, 100)));
      Volume other = engine.volume("other");
      assertThat(other.lineage().snapshots()).map(VolumeSnapshot::name).containsExactly("a");
      assertThat(other.directories().list(WellKnown.ROOT_DIRECTORY, 0, 10))
          .map(listed -> Printable.of(listed.entry().name()))
          .containsExactly("a");
    }
    Golden.assertClean(device);
  }
}
