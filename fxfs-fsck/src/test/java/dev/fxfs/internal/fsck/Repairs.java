package dev.fxfs.internal.fsck;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.volume.Volume;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/** Repairs a device, and asserts what must be true after every repair. */
final class Repairs {
  static final Fsck.Options WITH_DATA = Fsck.Options.defaults().withData(true);

  private Repairs() {}

  /** Repairs the device, and returns what was found. */
  @CanIgnoreReturnValue
  static Report repair(SimulatedDevice device) {
    return repair(device, WITH_DATA);
  }

  @CanIgnoreReturnValue
  static Report repair(SimulatedDevice device, Fsck.Options options) {
    long written = device.bytesWritten();
    Report found = Fsck.check(device, options);
    assertThat(device.bytesWritten()).as("a check never writes").isEqualTo(written);
    Report repaired = Fsck.repair(device, options);
    assertThat(repaired.findings()).isEqualTo(found.findings());

    written = device.bytesWritten();
    Report second = Fsck.repair(device, options);
    assertThat(second.findings())
        .as("after %s", found)
        .allMatch(one -> one.is(Defect.BAD_DATA) || one.is(Defect.LOST_KEY));
    assertThat(second.hasUncorrected()).isEqualTo(repaired.hasUncorrected());
    assertThat(device.bytesWritten()).as("a second repair writes nothing").isEqualTo(written);
    return repaired;
  }

  /** The file system takes new files, and can be emptied down to the last block. */
  static void assertUsable(SimulatedDevice repaired) {
    SimulatedDevice device = repaired.copy();
    try (Mounted fs = new Mounted(device)) {
      fs.put("/afterwards", Mounted.random(10_000, 9));
      fs.engine.compact();
    }
    assertThat(Fsck.check(device, Fsck.Options.defaults()).findings()).isEmpty();
    try (Mounted fs = new Mounted(device)) {
      List<Volume> volumes = new ArrayList<>(fs.engine.volumes().all());
      Collections.reverse(volumes);
      for (Volume volume : volumes) {
        volume
            .lineage()
            .snapshots()
            .forEach(one -> fs.engine.snapshotAdmin().delete(volume.name(), one.name()));
        if (!volume.name().equals(Engine.DEFAULT_VOLUME)) {
          fs.engine.volumeAdmin().delete(volume.name());
        }
      }
      fs.empty(Vfs.ROOT);
      fs.engine.runIdleWork();
      assertThat(fs.volume.space().data()).isZero();
    }
    assertThat(Fsck.check(device, WITH_DATA)).isEqualTo(new Report(List.of(), 0, 1, 0, false));
  }

  static List<String> pathsOf(Report report, Defect defect) {
    return report.findings().stream().filter(one -> one.is(defect)).map(Finding::path).toList();
  }
}
