package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static dev.fxfs.internal.tests.volumes.Rig.noise;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.engine.ScrubFinding;
import dev.fxfs.internal.store.engine.ScrubListener;
import dev.fxfs.internal.tests.model.Fixture;
import java.util.List;
import org.junit.jupiter.api.Test;

/** A full image, whose host reserve holds most of its free blocks. */
class ParityOnFullImageTest {
  private static final int BUCKETS = 256;

  @Test
  void hundredsOfSmallLayersKeepTheirParity() {
    SimulatedDevice device = Fixture.format(64 * MIB);
    device.becomeImage();
    try (Rig rig = new Rig(device, Options.defaults().withBackground(false))) {
      rig.create("other", /* compress= */ false, /* encrypt= */ false);
      try (Store one = Store.of(rig);
          Store other = Store.of(rig.engine(), "other", null)) {
        for (int i = 0; i < 2 * BUCKETS; i++) {
          one.put(Store.keyIn(i % BUCKETS, i / BUCKETS), noise(10, i));
          other.put(Store.keyIn(i % BUCKETS, i / BUCKETS), noise(10, i));
        }
        AgedImage.fill(rig);
        for (int i = 0; i < BUCKETS; i++) {
          one.blobs().remove(Store.keyIn(i, 1));
          other.blobs().remove(Store.keyIn(i, 1));
        }
      }
      rig.engine().runIdleWork();

      assertThat(rig.engine().unprotectedReason()).isNull();
      try (Desk desk = rig.open(DEFAULT)) {
        desk.write("filler", 0, noise(MIB, 1));
      }
    }
    Fixture.fsck(device);
  }

  @Test
  void noLayerIsLostToAnUnreadableRegionThatHasTheOnlyRoom() {
    SimulatedDevice intact =
        RegionLossTest.aged(64 * MIB, 3000, RegionLossTest.Ending.UNMOUNTED, true, true, 1);
    SimulatedDevice device =
        new RegionLossTest.Region(0, 16 * MIB, RegionLossTest.Failure.UNREADABLE).strike(intact);
    Options options = Options.defaults().withBackground(false);
    List<String> records;
    try (Rig rig = new Rig(device, options);
        Desk desk = rig.open(DEFAULT)) {
      rig.engine()
          .scrub(
              new ScrubListener() {
                @Override
                public void found(ScrubFinding finding) {}

                @Override
                public void progressed(long bytes) {}
              });
      try {
        desk.file("while full");
      } catch (FxfsException e) {
        assertThat(e.code()).as(e.getMessage()).isEqualTo(ErrorCode.NO_SPACE);
      }
      desk.remove("filler");
      rig.engine().runIdleWork();
      desk.file("after");
      records = AgedImage.records(rig.engine());
    }
    try (Rig rig = new Rig(device, options)) {
      assertThat(AgedImage.records(rig.engine())).isEqualTo(records);
    }
  }
}
