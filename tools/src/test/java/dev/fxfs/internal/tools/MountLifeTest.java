package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.fuse.linux.ExclusiveClaim;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.tools.host.MountPoints;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** How mounts start and end. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class MountLifeTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  @BeforeEach
  void needsFuse() {
    Sandbox.assumeFuse();
  }

  @ParameterizedTest
  @ValueSource(strings = {"kernel", "jnr-fuse"})
  void createFormatsOnlyOnceAndLeavesThePipeAndTheFolderFree(String driver) throws Exception {
    Sandbox.assumeDriver(driver);
    String script =
        """
        export LC_ALL=C
        image=$'d\\xc3\\xa9 mo,1.img' mnt=$'a b/\\xc3\\xa9'
        truncate -s 5M "$FXFS_LOG"
        said=$(fxfs mount --driver $1 --create 32M "$image" "$mnt" 2>&1)
        test -z "$said"
        echo kept >"$mnt/f"
        fxfs umount "$mnt"
        fxfs mount "$image" "$mnt" --create 64M -o driver=$1,defaults,nofail,noatime,commit=1,cache=16M
        cat "$mnt/f"
        findmnt -no FSTYPE,OPTIONS "$mnt"
        fxfs umount "$image"
        """;
    assertThat(box.sh(script, driver).ok()).contains("kept\n", ".fxfs", "noatime");
    assertThat(Files.readString(box.log()))
        .contains(" mounted ", " unmounted ")
        .doesNotContain("\0");
    assertThat(box.log().resolveSibling("log.1")).hasSize(5 << 20);
  }

  @ParameterizedTest(name = "loop device: {0}, {1}")
  @CsvSource({"false,kernel", "true,kernel", "false,jnr-fuse"})
  void aKilledMountLosesNothingThatWasSynced(boolean loopDevice, String driver) throws Exception {
    Path device = box.format("512M", loopDevice);
    ProcessHandle server = box.mount(device, "--driver", driver);
    Sandbox.Job writer =
        box.start(
            """
            for ((i = 0; ; i++)); do
              head -c $((i * 7919 % 300000 + 1)) /dev/urandom >next
              cp next mnt/unsynced$((i % 5))
              dd if=next of=mnt/$i conv=fsync status=none
              echo "$(sha256sum <next | cut -c-64)  mnt/$i" >>synced
              if ((i == 60)); then touch enough; fi
            done
            """);
    Sandbox.await(
        "files are written", () -> Files.exists(box.path("enough")) || !writer.process().isAlive());
    assertThat(writer.process().isAlive()).isTrue();
    Sandbox.kill(server);
    assertThat(writer.await().status()).isNotZero();

    box.fxfs("info", box.path("mnt")).refused(1, "killed", "fxfs umount");
    box.clearKilledMount();
    assertThat(box.isMounted()).isFalse();
    box.fxfs("fsck", device).ok();
    assertThat(box.fxfs("dump", "journal", device).ok()).contains("transaction ", "mutation ");

    box.mount(device);
    box.sh("sha256sum --check --quiet synced").ok();
    box.umount();
    box.fxfs("fsck", device).ok();
  }

  @ParameterizedTest(name = "loop device: {0}")
  @ValueSource(booleans = {false, true})
  void commandsWaitForAMountThatPlainUmountIsClosing(boolean loopDevice) throws Exception {
    Sandbox.assumeRoot();
    Path device = box.format("256M", loopDevice);
    ProcessHandle server = box.mount(device);
    // Stopped for longer than any retry of the lock, so that only real waiting can pass.
    box.sh(
        "head -c 32M /dev/urandom >f; cp f mnt/f; umount mnt; kill -STOP $1 || true", server.pid());
    box.start("sleep 1.5; kill -CONT $1", server.pid());
    assertThat(box.fxfs("fsck", device).status()).isZero();
    box.sh("fxfs mount \"$1\" mnt; cp f mnt/g; umount mnt; fxfs mount \"$1\" mnt", device).ok();
    box.sh("cmp f mnt/f; cmp f mnt/g").ok();
  }

  @ParameterizedTest
  @CsvSource({"TERM,kernel", "INT,kernel", "TERM,jnr-fuse"})
  void aSignalUnmountsABackgroundMountThatIsInUse(String signal, String driver) throws Exception {
    Path device = box.format("32M", false);
    ProcessHandle server = box.mount(device, "-o", "commit=3600,driver=" + driver);
    box.start("exec 3>mnt/f; echo unsynced >&3; touch written; sleep 300");
    Sandbox.await("the file is written", () -> Files.exists(box.path("written")));
    box.sh("kill -$1 $2", signal, server.pid()).ok();
    Sandbox.awaitEnd(server);
    assertThat(box.isMounted()).isFalse();
    assertThat(box.fxfs("dump", "tree", device).ok()).contains("\"name\":\"f\"", "\"bytes\":9");
  }

  @Test
  void aForegroundMountIsTheProcessThatWasStartedAndEndsWithSuccess() throws Exception {
    Path device = box.format("32M", false);
    Sandbox.Job mount = box.start("mkdir mnt; exec fxfs mount -f \"$1\" mnt", device);
    Sandbox.await("it mounts", () -> box.isMounted() || !mount.process().isAlive());
    box.sh("echo x >mnt/f").ok();
    mount.process().destroy();
    Outcome outcome = mount.await();
    assertThat(outcome.status()).as(outcome.err()).isZero();
    assertThat(outcome.err()).hasLineCount(2).contains(" unmounted ");
    assertThat(box.isMounted()).isFalse();
    assertThat(box.fxfs("dump", "tree", device).ok()).contains("\"name\":\"f\"");
  }

  @Test
  void aMountThatIsInUseStays() throws Exception {
    Path device = box.format("32M", false);
    box.mount(device);
    box.sh("exec 3>mnt/f; fxfs umount mnt 3>&-").refused(1, "in use");
    box.sh("echo still >mnt/f").ok();
    box.umount();
    FileDevice.open(device, false).close();
  }

  @ParameterizedTest
  @ValueSource(strings = {"kernel", "jnr-fuse"})
  void aReadOnlyMountWritesNothingEvenWithAJournalToReplay(String driver) throws Exception {
    Path device = box.format("16M", false);
    ProcessHandle server = box.mount(device);
    box.sh(
            "seq 9999 >mnt/synced; exec 3>mnt/orphan; rm mnt/orphan; sync mnt/synced; kill -9 $1",
            server.pid())
        .ok();
    Sandbox.awaitEnd(server);
    box.clearKilledMount();
    assertThat(box.fxfs("dump", "journal", device).ok()).contains("\"name\":\"synced\"");
    byte[] before = Files.readAllBytes(device);

    box.mount(device, "-o", "ro,discard,driver=" + driver);
    box.sh("seq 9999 | cmp - mnt/synced; sync mnt/synced").ok();
    box.fxfs("scrub", device).ok();
    box.fxfs("trim", device).refused(1, "read-only");
    box.fxfs("grow", device, "32M").refused(1, "read-only");
    assertThat(box.sh("LC_ALL=C touch mnt/f").err()).contains("Read-only file system");
    box.fxfs("label", device, "x").refused(1, "read-only");
    box.umount();
    assertThat(device).hasBinaryContent(before);
  }

  @Test
  void aLoopDeviceAndItsFileAreNeverBothWritten() throws Exception {
    Path image = box.format("32M", false);
    box.mount(image);
    Path loop = box.attach(image);
    box.fxfs("mkfs", "--force", loop).refused(1, "loop device", "in use");
    box.umount();
    box.fxfs("label", image, "x").refused(1, "in use by " + loop);

    box.mount(loop);
    box.fxfs("fsck", image).refused(8, "in use");
    assertThatThrownBy(() -> ExclusiveClaim.take(loop)).hasMessageContaining("in use");
    box.umount();
    ExclusiveClaim claim = ExclusiveClaim.take(loop);
    try (claim) {
      box.fxfs("mkfs", "--force", loop).refused(1, "in use");
    }
  }

  @ParameterizedTest(name = "loop device: {0}")
  @ValueSource(booleans = {false, true})
  void aMountNamesTheCommandThatHasTheIdleDevice(boolean loopDevice) throws Exception {
    Path device = box.format("32M", loopDevice);
    Files.createDirectory(box.path("mnt"));
    box.sh("mkdir in; head -c 4M /dev/zero >in/f; fxfs import $1 in; mkfifo pipe", device).ok();
    // Each stays in the middle of its work: a reader, and then a writer.
    String script =
        """
        refused() { ! fxfs mount $1 mnt 2>refusal && grep -q "process $! (fxfs $2)" refusal; }
        fxfs cat $1 f >pipe & exec 3<pipe; head -c 1 <&3 >/dev/null
        refused $1 cat
        cat <&3 >/dev/null; wait $!
        fxfs import $1 - <pipe 3<&- & exec 3>pipe; tar -cf - in | head -c 3M >&3 || true
        refused $1 import
        """;
    box.sh(script, device).ok();
  }

  @Test
  void withoutAccessToFuseNothingIsMade() throws Exception {
    Sandbox.assumeRoot();
    String script =
        """
        touch closed; chmod 0 closed
        mount --bind closed /dev/fuse
        setpriv --bounding-set=-dac_override --inh-caps=-dac_override \\
          fxfs mount --create 16M new.img mnt
        """;
    box.shPrivately(script).refused(1, "no access to /dev/fuse");
    assertThat(box.path("").toFile().list()).containsExactly("closed");
  }

  @Test
  void aMountThatDiesWhileItIsAskedIsSeenToBeDead() throws Exception {
    ProcessHandle server = box.mount(box.format("16M", false));
    Mounts.Entry mount = Mounts.find(box.path("mnt")).orElseThrow();
    box.sh("kill -STOP $1", server.pid()).ok();
    box.start("sleep 1; kill -KILL $1", server.pid());
    assertThat(MountPoints.isDead(mount)).isTrue();
  }
}
