package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.tests.volumes.RegionLossTest.Ending;
import dev.fxfs.internal.tests.volumes.RegionLossTest.Failure;
import dev.fxfs.internal.tests.volumes.RegionLossTest.Region;
import java.util.List;
import org.junit.jupiter.api.Test;

/** A region that refuses writes as well as reads. */
class DeadRegionTest {
  private static final Options OPTIONS = Options.defaults().withBackground(false);
  private static final Region START = new Region(0, 16 * MIB, Failure.UNREADABLE);

  private final SimulatedDevice intact =
      RegionLossTest.aged(64 * MIB, 300, Ending.UNMOUNTED, false, false, 1);

  @Test
  void workGoesOnAroundIt() {
    work(kill(START));
    for (long offset = 0; offset < intact.sizeBytes(); offset += 4 * MIB) {
      work(kill(new Region(offset, 4 * MIB, Failure.UNREADABLE)));
    }
  }

  @Test
  void theSuperblocksAtTheEndLeaveIt() {
    SimulatedDevice device = kill(new Region(60 * MIB, 4 * MIB, Failure.UNREADABLE));
    List<String> records = work(device);

    // The region comes back with its old superblocks, and the start is lost.
    try (Engine engine = Engine.open(START.strike(device).readOnlyView(), OPTIONS)) {
      assertThat(AgedImage.records(engine)).isEqualTo(records);
    }
  }

  private SimulatedDevice kill(Region region) {
    SimulatedDevice device = intact.copy();
    device.observe(
        (access, offset, length) -> {
          if (access != SimulatedDevice.Access.FLUSH && region.overlaps(offset, length)) {
            throw new FxfsException(ErrorCode.IO, "the region is dead: " + region);
          }
        });
    return device;
  }

  private static List<String> work(SimulatedDevice device) {
    List<String> records;
    try (Rig rig = new Rig(device, OPTIONS);
        Desk desk = rig.open(DEFAULT)) {
      for (int i = 0; i < 100; i++) {
        desk.write("g" + i, 0, Rig.noise(1000, i));
      }
      rig.engine().runIdleWork();
      rig.engine().compact();
      records = AgedImage.records(rig.engine());
    }
    try (Engine engine = Engine.open(device.readOnlyView(), OPTIONS)) {
      assertThat(AgedImage.records(engine)).isEqualTo(records);
    }
    return records;
  }
}
