package dev.fxfs.internal.fuse.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.fuse.kernel.FakeKernel.Op;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.ManualClock;
import dev.fxfs.internal.posix.SharedMemory;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.posix.backend.InodeFlag;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

/** The duties that Linux 5.10 leaves to the server, and newer kernels do or spell out. */
class OlderKernelTest {
  /** HANDLE_KILLPRIV_V2 and all later options are missing. */
  private static final Features LINUX_5_10 =
      new Features(32, FakeKernel.DEFAULT_FEATURES & ((1 << 28) - 1));

  private static final int OPEN = 14;
  private static final int CREATE = 35;
  private static final int O_WRONLY = 1;
  private static final int O_TRUNC = 01000;

  private final Vfs vfs =
      new Vfs(new SharedMemory().connect(CachePolicy.STRICT), new ManualClock());
  private final FakeKernel kernel = new FakeKernel(vfs, LINUX_5_10);
  private final long file = kernel.file(1, "f");

  @Test
  void onlyItsOwnerPutsAFileInOverwriteMode() {
    // The command's size is that of a long, and so is its data.
    Object[] chattr = {0L, 0, 0x40086602, 0L, 8, 0, 0x800000, 0};
    vfs.setAttributes(file, AttributeChange.NONE.withUid(1));
    assertThat(kernel.errno(Op.IOCTL, file, chattr)).isEqualTo(Errno.EPERM);
    assertThat(vfs.getAttributes(file).has(InodeFlag.OVERWRITE)).isFalse();
    vfs.setAttributes(file, AttributeChange.NONE.withUid(FakeKernel.UID));
    kernel.ok(Op.IOCTL, file, chattr);
    assertThat(vfs.getAttributes(file).has(InodeFlag.OVERWRITE)).isTrue();
  }

  @Test
  void onlyAMemberOfADirectorysGroupMakesAProgramThatRunsAsIt() {
    vfs.setAttributes(1, AttributeChange.NONE.withGid(FakeKernel.GID + 1));
    vfs.setAttributes(1, AttributeChange.NONE.withPermissions(02777));
    assertThat(permissionsOf(kernel.ok(Op.MKNOD, 1, 0102755, 0, 0L, "a"))).isEqualTo(0755);
    byte[] create = FakeKernel.request(CREATE, 1, O_WRONLY, 0102755, 0, 0, "b");
    assertThat(permissionsOf(kernel.send(create).body())).isEqualTo(0755);
    // A newer kernel has found the caller in that group.
    assertThat(permissionsOf(new FakeKernel(vfs).ok(Op.MKNOD, 1, 0102755, 0, 0L, "c")))
        .isEqualTo(02755);
    vfs.setAttributes(1, AttributeChange.NONE.withGid(FakeKernel.GID));
    assertThat(permissionsOf(kernel.ok(Op.MKNOD, 1, 0102755, 0, 0L, "d"))).isEqualTo(02755);
  }

  @Test
  void anOpenThatTruncatesDropsTheSetIdBits() {
    vfs.setAttributes(file, AttributeChange.NONE.withPermissions(06777));
    kernel.send(FakeKernel.request(OPEN, file, O_WRONLY, 0));
    assertThat(vfs.getAttributes(file).permissions()).isEqualTo(06777);
    kernel.send(FakeKernel.request(OPEN, file, O_WRONLY | O_TRUNC, 0));
    assertThat(vfs.getAttributes(file).permissions()).isEqualTo(0777);
  }

  @Test
  void anAclFromOutsideTheFilesGroupDropsTheSetGidBit() {
    // Version 2, and then tag and permissions, id, for the owner, the group and others.
    byte[] acl =
        FakeKernel.view(new byte[28])
            .putInt(2)
            .putInt(0x70001)
            .putInt(-1)
            .putInt(0x50004)
            .putInt(-1)
            .putInt(0x50020)
            .putInt(-1)
            .array();
    for (int gid : new int[] {FakeKernel.GID, FakeKernel.GID + 1}) {
      vfs.setAttributes(file, AttributeChange.NONE.withGid(gid));
      vfs.setAttributes(file, AttributeChange.NONE.withPermissions(02755));
      kernel.ok(Op.SETXATTR, file, acl.length, 0, "system.posix_acl_access", acl);
      assertThat(vfs.getAttributes(file).permissions())
          .isEqualTo(gid == FakeKernel.GID ? 02755 : 0755);
    }
  }

  private int permissionsOf(ByteBuffer entry) {
    return vfs.getAttributes(entry.getLong(0)).permissions();
  }
}
