package dev.fxfs.internal.fsck;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.ObjectFlag;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

/** What the engine writes, and what a crash leaves of it, is clean. */
class CleanTest {
  private static final Fsck.Options WITH_DATA = Fsck.Options.defaults().withData(true);

  @Test
  void aNewFileSystemHasOnlyItsRoot() {
    assertThat(Fsck.check(Mounted.format(16).readOnlyView(), WITH_DATA))
        .isEqualTo(new Report(List.of(), 0, 1, 0, false));
  }

  @Test
  void aFileWithTwoNamesCountsOnce() {
    SimulatedDevice device = Mounted.format(16);
    try (Mounted fs = new Mounted(device)) {
      fs.create("/d", FileType.DIRECTORY);
      fs.put("/d/a", new byte[5000]);
      fs.link("/d/a", "/b");
      fs.symlink("/s", "d/a".getBytes(UTF_8));
    }
    assertThat(Fsck.check(device.readOnlyView(), WITH_DATA))
        .isEqualTo(new Report(List.of(), 2, 2, 5003, false));
  }

  @Test
  void attributesReservedSpaceAndOverwrittenFilesAreClean() {
    SimulatedDevice device = Mounted.format(16);
    try (Mounted fs = new Mounted(device)) {
      fs.put("/reserved", new byte[10]);
      fs.reserve("/reserved", 0, 1 << 20);
      fs.vfs.write(fs.id("/reserved"), 8192, ByteBuffer.allocate(100));
      fs.setXattr("/reserved", "user.a", new byte[64 * 1024]);
      fs.setXattr("/", "user.b", new byte[0]);
      fs.put("/raw", Mounted.random(20_480, 1));
      fs.change("/raw", (t, id, record) -> record.with(ObjectFlag.OVERWRITE, true));
      fs.vfs.write(fs.id("/raw"), 0, ByteBuffer.allocate(4096));
      assertThat(fs.extents("/raw")).allMatch(extent -> extent.kind() == Extent.Kind.RAW);
    }
    assertThat(Fsck.check(device.readOnlyView(), WITH_DATA))
        .isEqualTo(new Report(List.of(), 2, 1, 28_772, false));
  }

  @Test
  void aPowerCutAtAnyWriteLeavesACleanImage() {
    SimulatedDevice device = Mounted.format(64);
    SplittableRandom random = new SplittableRandom(2);
    List<Report> reports = new ArrayList<>();
    device.observe(
        (access, offset, length) -> {
          if (access != SimulatedDevice.Access.READ) {
            reports.add(
                Fsck.check(device.afterPowerCut(random).readOnlyView(), Fsck.Options.defaults()));
          }
        });
    try (Mounted fs = new Mounted(device, Mounted.QUIET.withMemtableBytes(10_000))) {
      for (int i = 0; i < 60; i++) {
        fs.create("/d" + i, FileType.DIRECTORY);
        fs.put("/d" + i + "/f", Mounted.random(i * 400, i));
        if (i % 3 == 2) {
          // The lookup keeps the file open, and so in the graveyard.
          fs.vfs.lookup(fs.id("/d" + (i - 1)), Name.of("f"));
          fs.unlink("/d" + (i - 1) + "/f");
          fs.vfs.rmdir(Vfs.ROOT, Name.of("d" + (i - 1)));
          fs.vfs.sync();
        }
      }
      long sparse = fs.create("/sparse", FileType.REGULAR);
      for (long i = 0; i < 200; i++) {
        fs.vfs.write(sparse, i << 20, ByteBuffer.allocate(10));
      }
      fs.vfs.setAttributes(sparse, AttributeChange.NONE.withSize(5));
      fs.engine.compact();
    }
    assertThat(reports).hasSizeGreaterThan(300).allMatch(Report::isClean);
  }

  @Test
  void tablesThatSpillGiveTheSameReport() {
    SimulatedDevice device = Mounted.format(32);
    try (Mounted fs = new Mounted(device)) {
      for (int i = 0; i < 2000; i++) {
        fs.create("/d" + i, FileType.DIRECTORY);
        fs.put("/d" + i / 2 + "/f" + i, Mounted.random(i * 2, i));
      }
    }
    assertThat(Fsck.check(device.readOnlyView(), WITH_DATA.withTableBytes(4096)))
        .isEqualTo(new Report(List.of(), 2000, 2001, 1999 * 2000, false));
  }
}
