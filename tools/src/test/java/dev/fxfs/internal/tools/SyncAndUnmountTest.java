package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.FileDevice;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What {@code sync} and {@code umount} guarantee on mounts that have no block device to claim. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SyncAndUnmountTest {
  private static final int FILES = 50;

  @RegisterExtension final Sandbox box = new Sandbox();

  @BeforeEach
  void makeFiles() throws Exception {
    Sandbox.assumeRoot();
    Sandbox.assumeFuse();
    box.sh("mkdir in; for i in $(seq $1); do seq $((i * 99)) >in/$i; done", FILES).ok();
  }

  private void assertHasAllFiles(Path device, String volume) throws Exception {
    box.fxfs("fsck", "--data", device).ok();
    box.fxfs("export", "--volume", volume, device, "/", box.path("out")).ok();
    box.sh("diff -r in out; rm -r out").ok();
  }

  private long flushes() throws Exception {
    return box.fxfs("info", "--json", box.path("mnt")).json().at("/written/flushes").asLong();
  }

  @ParameterizedTest(name = "a further volume of a block device: {0}")
  @ValueSource(booleans = {false, true})
  void syncfsFlushesTheDevice(boolean further) throws Exception {
    Sandbox.assumeLinux(6, 18, "SYNCFS");
    Path device = box.format("32M", further);
    box.fxfs("volume", "create", device, "b").ok();
    if (further) {
      box.sh("mkdir first; fxfs mount -o commit=3600 $1 first", device).ok();
    }
    ProcessHandle server = box.mount(device, "-o", further ? "volume=b" : "volume=b,commit=3600");
    assertThat(box.sh("findmnt -rno SOURCE,FSTYPE mnt").ok()).isEqualTo(device + " fuseblk.fxfs\n");

    box.sh("cp in/1 mnt").ok();
    long before = flushes();
    box.sh("sync -f mnt").ok();
    assertThat(flushes()).isGreaterThan(before);

    box.sh("cp in/* mnt; sync -f mnt; kill -9 $1", server.pid()).ok();
    Sandbox.awaitEnd(server);
    box.sh("umount mnt; ! $1 || umount first", further).ok();
    assertHasAllFiles(device, "b");
  }

  @Test
  void anImageIsWholeAndFreeWhenTheLastUmountReturns() throws Exception {
    Path image = box.format("32M", false);
    box.fxfs("volume", "create", image, "b").ok();
    ProcessHandle server = box.mount(image, "-o", "commit=3600");
    String script =
        """
        mkdir b; fxfs mount --volume b disk.img b
        cp in/* mnt; cp in/* b
        umount mnt
        umount $PWD/disk.img; kill -STOP $1 2>&- || true
        cp disk.img copy.img
        """;
    box.sh(script, server.pid()).ok();
    FileDevice.open(image, true).close();
    box.sh("kill -CONT $1 || true", server.pid());
    Sandbox.awaitEnd(server);

    box.sh("cmp disk.img copy.img").ok();
    assertHasAllFiles(box.path("copy.img"), "default");
    assertHasAllFiles(box.path("copy.img"), "b");
  }

  @Test
  void aKilledMountHoldsItsImageNoLongerAndItsLoopDeviceOnlyUntilItIsCleared() throws Exception {
    Path image = box.format("16M", false);
    ProcessHandle server = box.mount(image);
    String number = box.sh("findmnt -rno MAJ:MIN mnt").ok().strip();
    assertThat(Path.of("/sys/dev/block", number, "loop/autoclear")).content().isEqualTo("1\n");
    assertThat(box.sh("losetup --associated disk.img").ok()).isEmpty();

    // Another program may take the loop device next, which then has a new sequence number.
    String attachment = "cd /sys/dev/block/$1; cat loop/autoclear diskseq 2>&- || true";
    String attached = box.sh(attachment, number).ok();

    Sandbox.kill(server);
    box.fxfs("label", image, "free").ok();
    box.clearKilledMount();
    box.sh(
            "while [[ $(%s) == \"$2\" ]]; do sleep 0.05; done".formatted(attachment),
            number,
            attached.strip())
        .ok();
  }

  @ParameterizedTest
  @ValueSource(strings = {"kernel", "jnr-fuse"})
  void anOrdinaryUserLosesNoReturnedCallToAKillOrInACopyAfterUmount(String driver)
      throws Exception {
    Sandbox.assumeDriver(driver);
    String script =
        """
        start() {
          as 65534 fxfs mount --create 64M -o driver=$1,commit=3600 $2 mnt
          until pid=$(grep -oP "mounted .*/$2 on .*process \\K[0-9]+" .local/state/fxfs.log); do
            sleep 0.05
          done
        }

        start $1 killed.img
        as 65534 cp in/* mnt; kill -9 $pid
        as 65534 fusermount3 -u mnt

        start $1 disk.img
        # Enough of a journal for an ordinary close to write it into layers.
        as 65534 sh -ec 'for i in $(seq 700); do printf %2000s >mnt/small; done; rm mnt/small'
        as 65534 cp in/* mnt
        cp disk.img mounted.img
        as 65534 fusermount3 -u mnt; cp disk.img copy.img
        while [[ -e /proc/$pid/exe ]]; do sleep 0.05; done

        # The worst that a slow copy can get: its start from before the closing, its end from after.
        { head -c 8M mounted.img; tail -c +$((8 * 1024 * 1024 + 1)) disk.img; } >slow-copy.img
        """;
    box.shWithUsers(script, driver).ok();
    for (String image : List.of("killed.img", "copy.img", "slow-copy.img", "disk.img")) {
      assertHasAllFiles(box.path(image), "default");
    }
  }

  @Test
  void withoutLoopDevicesTheMountIsPlain() throws Exception {
    box.format("16M", false);
    String script =
        """
        mount --bind /dev/null /dev/loop-control
        mkdir mnt; fxfs mount disk.img mnt
        findmnt -rno FSTYPE mnt
        fxfs umount mnt
        """;
    assertThat(box.shPrivately(script).ok()).isEqualTo("fuse.fxfs\n");
  }

  @Test
  void fxfsUmountWaitsForAKernelThatIsSlowToFinish() throws Exception {
    box.format("16M", false);
    Files.writeString(box.path("umount"), "#!/bin/sh\n/bin/umount \"$@\" && sleep 6\n");
    box.sh("chmod +x umount; mkdir mnt; PATH=$PWD:$PATH fxfs mount disk.img mnt").ok();
    box.umount();
  }
}
