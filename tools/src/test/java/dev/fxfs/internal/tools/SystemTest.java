package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The command as the system runs it: for mkfs(8), fsck(8), mount(8) and ordinary users. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SystemTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  /** mount(8) looks only in /sbin, so that gives way to a copy which has the links. */
  private static final String INSTALL =
      """
      mkdir sbin mnt
      cp /sbin/{fsck,mkfs} sbin
      for name in mkfs fsck mount; do ln -s "$(command -v fxfs)" sbin/$name.fxfs; done
      mount --bind sbin /sbin
      """;

  @ParameterizedTest(name = "loop device: {0}")
  @ValueSource(booleans = {false, true})
  void anFstabLineIsFormattedCheckedAndMounted(boolean loopDevice) throws Exception {
    box.sh("truncate -s 32M disk.img").ok();
    Path device = loopDevice ? box.attach(box.path("disk.img")) : box.path("disk.img");
    String script =
        """
        options=defaults,nofail,noatime,x-systemd.device-timeout=9,commit=1,cache=8M
        echo "$1 $PWD/mnt fxfs $options 0 2" >fstab
        mkfs -t fxfs -q -L data $1
        FSTAB_FILE=fstab fsck -y -T -M -f -C3 $1 3>/dev/null
        FSTAB_FILE=fstab fsck -a -T -M -C3 $1 3>/dev/null
        mount -T fstab -a
        mount -T fstab -a
        findmnt -rno SOURCE,FSTYPE,VFS-OPTIONS $PWD/mnt
        echo kept >mnt/f
        umount mnt
        FSTAB_FILE=fstab fsck -n -f -T $1
        """;
    assertThat(box.shPrivately(INSTALL + script, device).ok().lines())
        .satisfiesExactly(
            line -> assertThat(line).contains("clean (files: 0,"),
            line -> assertThat(line).endsWith("journal replayed"),
            line -> assertThat(line).isEqualTo(device + " fuseblk.fxfs rw,noatime"),
            line -> assertThat(line).contains("clean (files: 1,"));
  }

  @Test
  void theMountHelperTakesTheFlagsAndGivesTheStatusesOfMount8() throws Exception {
    Path image = box.format("16M", false);
    String script =
        """
        mount -t fxfs -f disk.img mnt
        mount -t fxfs -o bogus disk.img mnt 2>&1 || echo status $?
        mount -t fxfs /dev/null mnt 2>&1 || echo status $?
        JAVA_HOME=/nowhere fsck.fxfs disk.img 2>/dev/null || echo status $?
        mount -t fxfs -nsvr -o bogus disk.img mnt 2>&1
        findmnt -rno VFS-OPTIONS $PWD/mnt
        fxfs umount mnt
        """;
    assertThat(box.shPrivately(INSTALL + script).ok())
        .containsSubsequence(
            "'bogus' is not supported", "status 1\n", "not an image", "status 32\nstatus 8\n")
        .containsSubsequence("mounting " + image, "\nro");
  }

  @ParameterizedTest
  @ValueSource(strings = {"kernel", "jnr-fuse"})
  void anOrdinaryUserMountsThroughFusermount(String driver) throws Exception {
    Sandbox.assumeDriver(driver);
    String script =
        """
        as 65534 fxfs mount --driver $1 --create 16M disk.img mnt
        as 65534 sh -ec 'echo mine >mnt/f; stat -c %u:%g mnt mnt/f'
        findmnt -rno FSTYPE,VFS-OPTIONS $PWD/mnt
        if as 1 ls mnt 2>/dev/null; then exit 1; fi
        as 65534 fxfs trim mnt >/dev/null
        chown 0 disk.img
        if fxfs label disk.img stray 2>refusal; then exit 1; fi
        grep -q 'user 65534.*name the mount point' refusal
        fxfs label mnt >/dev/null
        chown 65534 disk.img
        fxfs label disk.img 'by root'
        as 65534 fxfs umount mnt
        as 65534 fxfs mount --driver $1 disk.img mnt
        as 65534 cat mnt/f
        kill -9 $(grep -o '[0-9]*$' .local/state/fxfs.log | tail -1)
        while as 65534 stat -f mnt &>/dev/null; do sleep 0.1; done
        as 65534 fxfs umount mnt 2>&1
        """;
    assertThat(box.shWithUsers(script, driver).ok())
        .startsWith("65534:65534\n65534:65534\nfuse.fxfs rw,nosuid,nodev")
        .contains("\nmine\nfxfs: cleared ");
    assertThat(box.fxfs("label", box.path("disk.img")).ok()).isEqualTo("by root\n");
    box.fxfs("fsck", box.path("disk.img")).ok();
  }
}
