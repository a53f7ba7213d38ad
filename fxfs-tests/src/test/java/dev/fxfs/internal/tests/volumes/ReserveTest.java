package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.AttributeChange;
import java.util.function.IntConsumer;
import org.junit.jupiter.api.Test;

/**
 * Work that only looks as if it returned space cannot use up what a full disk keeps for deletes.
 */
class ReserveTest {
  private static final int UNIT_BYTES = 64 * Rig.KIB;
  private static final int UNITS = 400;
  private static final int CLONES = 150;

  @Test
  void punchingHolesThatCopyABlockOfCompressedData() {
    try (Rig rig = new Rig(16L * Rig.MIB)) {
      rig.create("v", true, false);
      try (Desk desk = rig.open("v")) {
        desk.write("packed", 0, new byte[UNITS * UNIT_BYTES]);
        long full = fill(rig, desk);
        long id = desk.id("packed");
        untilFull(UNITS, i -> desk.vfs().punchHole(id, (long) i * UNIT_BYTES, 100));
        assertReserveIsLeft(rig, desk, full);
      }
    }
  }

  @Test
  void truncatesThatCopyASharedBlock() {
    try (Rig rig = new Rig(16L * Rig.MIB);
        Desk desk = rig.open(Rig.DEFAULT)) {
      makeClones(desk);
      long full = fill(rig, desk);
      shortenClones(desk);
      assertReserveIsLeft(rig, desk, full);
    }
  }

  @Test
  void aDeleteThatASnapshotHeldUpGoesOnOnceAnotherHasMadeRoom() {
    try (Rig rig = new Rig(16L * Rig.MIB);
        Desk desk = rig.open(Rig.DEFAULT)) {
      for (int i = 0; i < 200; i++) {
        desk.write("mixed", 2L * i * BLOCK_BYTES, Rig.noise(BLOCK_BYTES, i));
      }
      rig.snapshots().create(Rig.DEFAULT, "s");
      desk.write("mixed", 16L * Rig.MIB, Rig.noise(2 * Rig.MIB, 1));
      makeClones(desk);
      fill(rig, desk);
      shortenClones(desk);
      long full = rig.dataBytes();
      desk.remove("mixed");
      assertThat(rig.dataBytes()).as("the delete is held up").isEqualTo(full);
      long fillerBytes = desk.vfs().getAttributes(desk.id("filler")).sizeBytes();
      desk.remove("filler");
      assertThat(rig.dataBytes()).isEqualTo(full - fillerBytes - 2 * Rig.MIB);
    }
  }

  @Test
  void holesInACloneWhichFreeNothing() {
    try (Rig rig = new Rig(16L * Rig.MIB);
        Desk desk = rig.open(Rig.DEFAULT)) {
      int blocks = 512;
      desk.write("large", 0, Rig.noise(blocks * BLOCK_BYTES, 0));
      long[] clones = new long[4];
      for (int i = 0; i < clones.length; i++) {
        desk.copy("large", "sieve" + i);
        clones[i] = desk.id("sieve" + i);
      }
      makeClones(desk);
      long full = fill(rig, desk);
      shortenClones(desk);
      untilFull(
          clones.length * blocks / 2,
          i ->
              desk.vfs()
                  .punchHole(clones[2 * i / blocks], 2L * i % blocks * BLOCK_BYTES, BLOCK_BYTES));
      desk.vfs().punchHole(desk.id("filler"), 0, BLOCK_BYTES);
      assertReserveIsLeft(rig, desk, full);
    }
  }

  @Test
  void aTruncateThatASnapshotHeldUpGoesOnOnceThatIsDeleted() {
    try (Rig rig = new Rig(16L * Rig.MIB);
        Desk desk = rig.open(Rig.DEFAULT)) {
      // The first step drops only what the snapshot lacks, and so is not refused.
      long tail = 64L * Rig.MIB;
      for (int i = 0; i < 400; i++) {
        desk.write("cut", tail + 2L * i * BLOCK_BYTES, Rig.noise(BLOCK_BYTES, i));
      }
      rig.snapshots().create(Rig.DEFAULT, "s");
      desk.write("original", 0, Rig.noise(BLOCK_BYTES, 0));
      for (int i = 1; i <= 32; i++) {
        desk.vfs().copy(desk.id("original"), 0, desk.id("cut"), (long) i * Rig.MIB, BLOCK_BYTES);
      }
      makeClones(desk);
      fill(rig, desk);
      shortenClones(desk);

      long id = desk.id("cut");
      desk.vfs().setAttributes(id, AttributeChange.NONE.withSize(0));
      assertThat(desk.vfs().getAttributes(id).allocatedBytes()).as("held up").isPositive();
      rig.snapshots().delete(Rig.DEFAULT, "s");
      rig.engine().runIdleWork();
      assertThat(desk.vfs().getAttributes(id).allocatedBytes()).isZero();
    }
  }

  private static void makeClones(Desk desk) {
    desk.write("original", 0, Rig.noise(BLOCK_BYTES, 0));
    for (int i = 0; i < CLONES; i++) {
      desk.copy("original", "clone" + i);
    }
  }

  private static void shortenClones(Desk desk) {
    AttributeChange shorter = AttributeChange.NONE.withSize(BLOCK_BYTES - 1);
    untilFull(CLONES, i -> desk.vfs().setAttributes(desk.id("clone" + i), shorter));
  }

  private static long fill(Rig rig, Desk desk) {
    untilFull(256, i -> desk.write("filler", (long) i * UNIT_BYTES, Rig.noise(UNIT_BYTES, i)));
    return rig.dataBytes();
  }

  private static void untilFull(int steps, IntConsumer step) {
    Rig.assertFails(
        ErrorCode.NO_SPACE,
        () -> {
          for (int i = 0; i < steps; i++) {
            step.accept(i);
          }
        });
  }

  private static void assertReserveIsLeft(Rig rig, Desk desk, long dataBytesWhenFull) {
    assertThat(rig.dataBytes() - dataBytesWhenFull).isLessThan(512 * Rig.KIB);
    rig.engine().compact();
    desk.remove("filler");
    desk.names().forEach(desk::remove);
    assertThat(rig.dataBytes()).isZero();
  }
}
