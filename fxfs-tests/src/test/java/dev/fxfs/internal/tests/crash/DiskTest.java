package dev.fxfs.internal.tests.crash;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Setup;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

/**
 * A change to the allocator must not quietly take from the crash tests what a disk is there for.
 */
class DiskTest {
  @Test
  void onlyTheAgedDiskScattersAWrite() {
    assertThat(extentsOfOneWrite(Disk.COMPRESSED)).isLessThanOrEqualTo(4);
    assertThat(extentsOfOneWrite(Disk.AGED)).isGreaterThan(4);
  }

  private static int extentsOfOneWrite(Disk disk) {
    try (Fixture fixture =
        new Fixture(disk.copy(), Setup.withMemtable(Setup.ROOMY_MEMTABLE_BYTES), 1)) {
      Vfs vfs = fixture.vfs();
      long id = vfs.create(Vfs.ROOT, Name.of("f"), FileType.REGULAR, 0644, 0, new Owner(0, 0)).id();
      vfs.write(id, 0, ByteBuffer.wrap(Disk.noise(256 << 10)));
      return Disk.extentCount(fixture, id);
    }
  }
}
