package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.fxfs.internal.fuse.linux.Mounts;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Several volumes and snapshots of one device, mounted at once. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class VolumeMountTest {
  private static final String IS_CLAIMED =
      "perl -MFcntl -e 'sysopen(F, shift, O_RDONLY | O_EXCL) or print $! + 0' $1";

  @RegisterExtension final Sandbox box = new Sandbox();
  private Path device;
  private Path mnt;
  private Path other;

  @BeforeEach
  void makeMountPoints() throws IOException {
    Sandbox.assumeFuse();
    mnt = Files.createDirectory(box.path("mnt"));
    other = Files.createDirectory(box.path("other"));
  }

  @Test
  void oneProcessServesVolumesAndSnapshotsAndOutlivesItsFirstMount() throws Exception {
    device = box.format("128M", false);
    ProcessHandle server = box.mount(device);
    box.fxfs("volume", "create", mnt, "home", "--limit", "8M", "--compress").ok();
    box.fxfs("mount", "-f", "-o", "volume=absent", device, other).refused(1, "no volume named");
    mountAgain(other, "volume=home");

    limitsAreStrictAndShown();
    aSnapshotKeepsWhatWasWritten();
    aCopyTakesNoDataBlocks();

    box.fxfs("umount", device).refused(1, "several mounts");
    box.fxfs("snapshot", "rollback", other, "one").refused(1, "home is in use");
    box.fxfs("volume", "delete", mnt, "home").refused(1, "home is in use");
    box.umount();
    box.sh("echo still >other/here").ok();
    box.fxfs("fsck", device).refused(8, "mounted on " + other);

    mountAgain(mnt, "volume=default");
    box.sh("umount other || fusermount3 -u other").ok();
    box.fxfs("snapshot", "rollback", "--volume", "home", device, "one").ok();
    box.fxfs("volume", "create", "--from-snapshot", "home@one", device, "copy").ok();
    mountAgain(other, "volume=copy");
    assertThat(box.sh("ls other; echo more >>other/edited; cat other/edited").ok())
        .isEqualTo("edited\ngone\ntext\nold\nmore\n");

    server.destroy();
    Sandbox.awaitEnd(server);
    assertThat(box.sh("ls mnt other").ok()).isEqualTo("mnt:\n\nother:\n");
    assertThat(box.fxfs("snapshot", "diff", "--volume", "home", device, "one").ok()).isEmpty();
    assertThat(box.fxfs("fsck", "--data", device).ok()).contains("clean");
  }

  private void limitsAreStrictAndShown() throws Exception {
    assertThat(box.sh("df -B1 --output=size other | tail -1").ok().strip()).isEqualTo("8388608");
    String race =
        """
        for i in 1 2 3 4; do head -c 4M /dev/zero >other/$i 2>>errors & done
        wait
        cat other/[1-4] | wc -c
        """;
    assertThat(Long.parseLong(box.sh(race).ok().strip())).isBetween(7L << 20, 8L << 20);
    assertThat(box.path("errors")).content().contains("Disk quota exceeded");
    assertThat(box.fxfs("info", "--json", mnt).json().get("compressionRatio").asDouble())
        .isGreaterThan(4);
    box.sh("rm other/[1-4]; mkdir -p mnt/p/deep; touch mnt/p/deep/a").ok();

    box.fxfs("quota", "set", mnt, "--project", "p", "--inodes", "4").ok();
    box.fxfs("quota", "set", mnt, "--project", "/p/", "--bytes", "64K").ok();
    box.sh("head -c 64K /dev/zero >mnt/p/b").ok();
    assertThat(box.sh("touch mnt/p/c").err()).contains("Disk quota exceeded");
    assertThat(box.sh("echo x | cat >>mnt/p/b").err()).contains("Disk quota exceeded");
    assertThat(box.fxfs("quota", "report", mnt).ok())
        .containsPattern("project +/p +64.0 KiB +64.0 KiB +4 +4");
    box.fxfs("quota", "set", mnt, "--project", "p/b", "--inodes", "1").refused(1, "directory");
    box.sh("rm -r mnt/p").ok();
  }

  private void aSnapshotKeepsWhatWasWritten() throws Exception {
    box.sh("cd other; echo old >edited; seq 99999 >text; head -c 1M /dev/urandom >gone").ok();
    box.fxfs("snapshot", "create", other, "one").ok();
    box.sh("cd other; echo new >edited; rm gone; touch $'a\\nb'").ok();
    assertThat(box.fxfs("snapshot", "diff", other, "one").ok().lines())
        .containsExactlyInAnyOrder("changed /edited", "removed /gone", "added   /a\\x0ab");
    assertThat(box.fxfs("snapshot", "list", "--json", mnt).json().get("snapshots")).isEmpty();

    Path past = Files.createDirectory(box.path("mnt/past"));
    Sandbox.Job watcher =
        box.start("exec fxfs mount -f -o volume=home,snapshot=one $1 mnt/past", device);
    Sandbox.await(
        "the snapshot is mounted",
        () -> Mounts.find(past).isPresent() || !watcher.process().isAlive());
    assertThat(box.sh("cat mnt/past/edited; seq 99999 | cmp - mnt/past/text").ok())
        .isEqualTo("old\n");
    assertThat(box.sh("touch mnt/past/x").err()).contains("Read-only file system");
    JsonNode listed = box.fxfs("snapshot", "list", "--json", other).json().at("/snapshots/0");
    assertThat(listed.get("freesBytes").asLong()).isEqualTo(1 << 20);
    assertThat(listed.at("/mountPoints/0").asText()).isEqualTo(past.toString());
    box.fxfs("snapshot", "delete", other, "one").refused(1, "in use");
    box.fxfs("umount", past).ok();
    watcher.await().ok();
  }

  private void aCopyTakesNoDataBlocks() throws Exception {
    box.sh("head -c 5000001 /dev/urandom >mnt/big").ok();
    long before = dataBytes();
    box.sh("cp mnt/big mnt/clone; cmp mnt/big mnt/clone").ok();
    assertThat(dataBytes()).isEqualTo(before);
  }

  @Test
  void theDeviceStaysClaimedAndAnEndedMountLeavesNoFileAndNoKey() throws Exception {
    Sandbox.assumeRoot();
    device = box.format("64M", true);
    Path key = Files.writeString(box.path("key"), "correct horse\r\n");
    box.fxfs("volume", "create", "--encrypt", "--key-file", key, device, "safe").ok();
    String together =
        """
        fxfs --debug mount -o volume=safe,key_file=<(printf 'correct horse') $1 mnt 2>debug &
        until findmnt mnt >/dev/null; do kill -0 $!; sleep 0.05; done
        fxfs mount $1 other
        wait $!
        findmnt -rno FSTYPE mnt; findmnt -rno FSTYPE other
        mkdir mnt/secret-name; yes secret-text | head -c 100000 >mnt/secret-name/f || true
        ln -s secret-target mnt/link; echo secret-inline >mnt/small
        """;
    assertThat(box.sh(together, device).ok()).isEqualTo("fuseblk.fxfs\nfuseblk.fxfs\n");
    box.fxfs("snapshot", "create", mnt, "s").ok();
    box.sh("rm mnt/link").ok();
    assertThat(box.fxfs("snapshot", "diff", mnt, "s").ok()).isEqualTo("removed /link\n");

    long before = dataBytes();
    // A connection that is cut forgets nothing.
    box.sh("exec 3>mnt/open; head -c 8M /dev/zero >&3; rm mnt/open; umount -fl mnt").ok();
    Sandbox.await("the open file is deleted", () -> dataBytes() == before);
    box.fxfs("snapshot", "diff", "--volume", "safe", device, "s")
        .refused(1, "encrypted", "--key-file");
    assertThat(box.sh(IS_CLAIMED, device).ok()).isEqualTo("16");
    box.sh("echo x >other/f; umount other").ok();
    assertThat(box.fxfs("fsck", device).ok()).contains("clean");
    assertThat(box.sh("! grep -ac -e secret- -e horse $1 debug $FXFS_LOG", device).status())
        .isZero();
  }

  @Test
  void aReadOnlyFirstMountAdmitsOnlyReaders() throws Exception {
    device = box.format("32M", false);
    box.fxfs("volume", "create", device, "b").ok();
    String together =
        "fxfs mount -o ro $1 mnt & fxfs mount -o ro --volume b $1 other; wait $!; mkdir third";
    box.sh(together, device).ok();
    assertThat(box.fxfs("info", "--json", mnt).json().get("mountPoints")).hasSize(2);
    box.fxfs("mount", "-f", device, box.path("third")).refused(1, "first mount had -o ro");
    box.fxfs("snapshot", "create", mnt, "s").refused(1, "first mount had -o ro");
  }

  @Test
  void aSnapshotHoldsWritesThatTheKernelHasGathered() throws Exception {
    device = box.format("128M", false);
    box.mount(device, "-o", "writeback_cache");
    String script =
        """
        perl -e 'open F, ">mnt/f"; syswrite F, "x" x 30000001; $| = 1; print "written"; sleep 100'
        """;
    Sandbox.Job writer = box.start(script);
    Sandbox.await("the write has returned", () -> writer.out().toFile().length() > 0);
    box.fxfs("snapshot", "create", mnt, "s").ok();
    mountAgain(other, "snapshot=s");
    assertThat(box.sh("tr -cd x <other/f | wc -c").ok()).isEqualTo("30000001\n");
  }

  private void mountAgain(Path directory, String options) throws Exception {
    box.sh("fxfs mount -o $1 $2 $3", options, device, directory).ok();
  }

  private long dataBytes() {
    try {
      return box.fxfs("info", "--json", device).json().get("dataBytes").asLong();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
