package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static dev.fxfs.internal.tests.volumes.Rig.noise;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.journal.JournalCheckpoint;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.tests.model.Fixture;
import org.junit.jupiter.api.Test;

/** Adding redundancy to a nearly full file system must leave the reserve alone. */
class UpgradeOnFullDiskTest {
  private static final Options OPTIONS = Options.defaults().withBackground(false);

  @Test
  void theParityOfSnapshotsWaitsForRoom() {
    SimulatedDevice device = formatWithoutRedundancy(32 * MIB);
    try (Rig rig = new Rig(device, OPTIONS);
        Desk desk = rig.open(DEFAULT)) {
      for (int i = 0; i < 400; i++) {
        desk.write("small", 0, noise(10, i));
        rig.snapshots().create(DEFAULT, "s" + i);
      }
      desk.write("pad", 0, noise(512 * KIB, 1));
      AgedImage.fill(rig);
      desk.remove("pad");
    }

    try (Rig rig = new Rig(device, OPTIONS);
        Desk desk = rig.open(DEFAULT)) {
      rig.engine().runIdleWork();
      assertThat(rig.engine().unprotectedReason()).isEqualTo("a layer has no parity");
      desk.write("filler", 0, noise(MIB, 1));

      desk.remove("filler");
      rig.engine().runIdleWork();
      rig.engine().compact();
      rig.engine().runIdleWork();
      assertThat(rig.engine().unprotectedReason()).isNull();
      AgedImage.fill(rig);
      desk.write("filler", 0, noise(MIB, 2));
    }
    Fixture.fsck(device);
  }

  /** A fresh journal still holds the records that the superblock carries. */
  private static SimulatedDevice formatWithoutRedundancy(long sizeBytes) {
    SimulatedDevice device = Fixture.format(sizeBytes);
    Superblock old = new Superblocks(device).read().newest();
    JournalCheckpoint journal =
        new JournalCheckpoint(
            old.records().get(0).position(),
            old.journal().flushedThrough(),
            old.journal().chainChecksum());
    new Superblocks(device)
        .write(
            new Superblock(
                old.generation() + 1,
                old.identity(),
                journal,
                old.rootParentPosition(),
                old.allocatorCursor(),
                old.counters(),
                null,
                old.rootParent()));
    return device;
  }
}
