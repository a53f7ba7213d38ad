package dev.fxfs.internal.fuse.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.fuse.kernel.Wire.Op;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.ManualClock;
import dev.fxfs.internal.posix.SharedMemory;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.CachePolicy;
import org.junit.jupiter.api.Test;

/** The duties that Linux 5.10 leaves to the server, and newer kernels do or spell out. */
class OlderKernelTest {
  /** HANDLE_KILLPRIV_V2 and all later options are missing. */
  private static final int LINUX_5_10 = Wire.DEFAULT_FEATURES & ((1 << 28) - 1);

  private static final int OPEN = 14;
  private static final int O_WRONLY = 1;
  private static final int O_TRUNC = 01000;

  private final Vfs vfs =
      new Vfs(new SharedMemory().connect(CachePolicy.STRICT), new ManualClock());
  private final Wire wire = new Wire(vfs, LINUX_5_10);
  private final long file = wire.file(1, "f");

  @Test
  void onlyItsOwnerPutsAFileInOverwriteMode() {
    // The command's size is that of a long, and so is its data.
    Object[] chattr = {0L, 0, 0x40086602, 0L, 8, 0, 0x800000, 0};
    vfs.setAttributes(file, AttributeChange.NONE.withUid(1));
    assertThat(wire.errno(Op.IOCTL, file, chattr)).isEqualTo(Errno.EPERM);
    assertThat(vfs.getAttributes(file).overwrite()).isFalse();
    vfs.setAttributes(file, AttributeChange.NONE.withUid(Wire.UID));
    wire.ok(Op.IOCTL, file, chattr);
    assertThat(vfs.getAttributes(file).overwrite()).isTrue();
  }

  @Test
  void anOpenThatTruncatesDropsTheSetIdBits() {
    vfs.setAttributes(file, AttributeChange.NONE.withPermissions(06777));
    wire.send(Wire.request(OPEN, file, O_WRONLY, 0));
    assertThat(vfs.getAttributes(file).permissions()).isEqualTo(06777);
    wire.send(Wire.request(OPEN, file, O_WRONLY | O_TRUNC, 0));
    assertThat(vfs.getAttributes(file).permissions()).isEqualTo(0777);
  }
}
