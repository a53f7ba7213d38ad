package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.fxfs.internal.device.FileDevice;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What root's mount of a block device gains, and must not lose, by being {@code fuseblk}. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class BlockDeviceTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  @BeforeEach
  void needsRoot() {
    Sandbox.assumeRoot();
    Sandbox.assumeFuse();
  }

  @Test
  void syncIsDurableAndAKilledMountIsNamedUntilItIsCleared() throws Exception {
    Path device = box.format("32M", true);
    ProcessHandle server = box.mount(device, "-o", "commit=3600");
    assertThat(box.sh("findmnt -rno SOURCE,FSTYPE mnt").ok()).isEqualTo(device + " fuseblk.fxfs\n");
    box.sh("seq 9999 >mnt/synced; sync -f mnt; kill -9 $1", server.pid()).ok();
    Sandbox.awaitEnd(server);

    box.fxfs("fsck", "-y", device).refused(8, "killed", "fxfs umount " + box.path("mnt"));
    box.fxfs("umount", device).refused(0, "cleared");
    assertThat(box.fxfs("dump", "tree", device).ok()).contains("\"name\":\"synced\"");
  }

  @Test
  void theDeviceIsLockedUntilPlainUmountReturnsAndThenNeverWritten() throws Exception {
    // No multiple of 4096, like many a partition.
    Path device = box.format("32769K", true);
    ProcessHandle server = box.mount(device, "-o", "commit=3600");
    assertThatThrownBy(() -> FileDevice.open(device, true)).hasMessageContaining("in use");
    box.sh("exec 3>mnt/f; fxfs umount mnt 3>&-").refused(1, "in use");

    box.sh("seq 99999 >mnt/f; umount mnt; kill -STOP $1 2>&- || true", server.pid()).ok();
    box.sh("cp disk.img copy.img").ok();
    FileDevice.open(device, false).close();
    box.sh("kill -CONT $1 || true", server.pid());
    Sandbox.awaitEnd(server);
    box.sh("cmp \"$1\" copy.img", device).ok();
    assertThat(box.fxfs("dump", "tree", box.path("copy.img")).ok()).contains("\"name\":\"f\"");
  }

  @Test
  void readAheadIsSetForTheMountAndNotForTheDisk() throws Exception {
    Path device = box.format("32M", true);
    // Loop devices keep this setting from one user to the next.
    String script =
        """
        disk=/sys/block/${1##*/}/queue/read_ahead_kb
        before=$(cat $disk); trap "echo $before >$disk" EXIT; echo 64 >$disk
        mkdir mnt; fxfs mount $1 mnt
        cat $disk /sys/class/bdi/$(findmnt -rno MAJ:MIN mnt)-fuseblk/read_ahead_kb
        """;
    assertThat(box.sh(script, device).ok()).isEqualTo("64\n2048\n");
  }

  @Test
  void aSignalUnmountsCleanly() throws Exception {
    Path device = box.format("32M", true);
    ProcessHandle server = box.mount(device, "-o", "commit=3600");
    box.sh("echo x >mnt/f; kill $1", server.pid()).ok();
    Sandbox.awaitEnd(server);
    assertThat(box.isMounted()).isFalse();
    assertThat(box.fxfs("dump", "tree", device).ok()).contains("\"name\":\"f\"");
  }

  @Test
  void whereTheKernelRefusesFuseblkTheMountIsPlainAndStillClaimsTheDevice() throws Exception {
    assumeTrue(box.sh("unshare --map-root-user true").status() == 0, "needs user namespaces");
    String script =
        """
        mkdir mnt
        unshare --map-root-user --mount bash -euc '
          fxfs mount $1 mnt
          findmnt -rno FSTYPE mnt
          perl -MFcntl -e "sysopen(F, shift, O_RDONLY | O_EXCL) or print \\$! + 0" $1
          fxfs umount mnt' sh $1
        """;
    assertThat(box.shPrivately(script, box.format("32M", true)).ok()).isEqualTo("fuse.fxfs\n16");
  }
}
