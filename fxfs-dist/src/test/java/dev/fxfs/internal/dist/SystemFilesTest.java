package dev.fxfs.internal.dist;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The files by which udev, systemd and file(1) know Fxfs, as the Debian package has them. */
class SystemFilesTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  /** In a mount namespace, installs the package over /usr and leaves the machine's state out. */
  private static final String INSTALL =
      """
      mkdir dev; mount -t tmpfs dev dev
      cp -a /dev/{null,zero,random,urandom,fuse,fd} dev
      mount --move dev /dev
      mount -t tmpfs run /run
      mount -t tmpfs -o ro cache /var/cache
      mount -t overlay -o "lowerdir=$PWD/root/usr:/usr" usr /usr
      """;

  @BeforeEach
  void unpack() throws Exception {
    Sandbox.assumeProgram("dpkg-deb");
    box.sh("dpkg-deb -x \"$1\" root", Built.DEB).ok();
  }

  private String format(Object device, String label, String... options) throws IOException {
    box.fxfs(
            Stream.concat(
                    Stream.of("mkfs", "--force", "--label", label, device), Stream.of(options))
                .toArray())
        .ok();
    return box.fxfs("info", "--json", device).json().get("uuid").asText();
  }

  @Test
  void udevNamesADeviceSoThatFstabAndLsblkFindIt() throws Exception {
    Sandbox.assumeProgram("udevadm");
    box.sh("truncate -s 16M disk.img").ok();
    Path device = box.attach(box.path("disk.img"));
    String uuid = format(device, "my/dätä 1");
    String script =
        """
        mknod "$1" b $(tr : ' ' <"/sys/class/block/${1##*/}/dev")
        announce() { udevadm test --action=change "/sys/class/block/${1##*/}" >udev.log 2>&1; }
        export LC_ALL=C.UTF-8
        announce "$1"
        lsblk -Pno FSTYPE,UUID "$1"
        findfs "UUID=$2"
        mkdir mnt
        echo 'LABEL=my/dätä\\0401' "$PWD/mnt fxfs defaults 0 2" >fstab
        mount --fstab fstab "$PWD/mnt"
        findmnt -no SOURCE mnt
        umount mnt
        mkswap -qf "$1" 2>/dev/null
        announce "$1"
        lsblk -no FSTYPE "$1"
        """;
    assertThat(box.shPrivately(INSTALL + script, device, uuid).ok().lines())
        .containsExactly(
            "FSTYPE=\"fxfs\" UUID=\"" + uuid + "\"", device.toString(), device.toString(), "swap");
  }

  @Test
  void theProbeKeepsALabelAsTextAndSurvivesTheLossOfTheStart() throws Exception {
    Path image = box.path("disk.img");
    String probe = "root/usr/sbin/fxfs-probe disk.img";
    String tail = "é".repeat(100);
    String uuid = format(image, "../a\nB=$(c) '\\\u009b" + tail, "--size", "16M");
    List<String> properties =
        List.of(
            "ID_FS_TYPE=fxfs",
            "ID_FS_USAGE=filesystem",
            "ID_FS_UUID=" + uuid,
            "ID_FS_UUID_ENC=" + uuid,
            "ID_FS_LABEL=.._a_B=__c______" + tail,
            "ID_FS_LABEL_ENC=..\\x2fa\\x0aB=\\x24\\x28c\\x29\\x20\\x27\\x5c\\xc2\\x9b" + tail);
    assertThat(box.sh(probe).ok().lines()).containsExactlyElementsOf(properties);
    box.sh("dd if=/dev/zero of=disk.img bs=1M count=1 conv=notrunc status=none").ok();
    assertThat(box.sh(probe).ok().lines()).containsExactlyElementsOf(properties);

    format(image, "..");
    assertThat(box.sh(probe).ok()).endsWith("ID_FS_LABEL_ENC=\\x2e\\x2e\n");
    assertThat(box.sh("echo text >disk.img; " + probe)).isEqualTo(new Outcome(1, "", ""));
  }

  @Test
  void fileDescribesAnImage() throws Exception {
    Sandbox.assumeProgram("file");
    String uuid = format(box.path("disk.img"), "a\033b", "--size", "16M");
    assertThat(box.sh("file -bm root/usr/share/fxfs/magic disk.img").ok())
        .isEqualTo(
            "Fxfs file system, version 1, UUID=" + uuid + ", 16777216 bytes, label \"a\\033b\"\n");
  }

  @Test
  void systemdAcceptsTheUnits() throws Exception {
    Sandbox.assumeProgram("systemd-analyze");
    String script =
        """
        systemd-analyze verify --man=no fxfs-{scrub,trim,snapshot,prune}@srv-data.{service,timer}
        mkdir runtime; export XDG_RUNTIME_DIR=$PWD/runtime
        systemd-analyze verify --user --man=no fxfs-{snapshot,prune}@srv-data.{service,timer}
        """;
    assertThat(box.shPrivately(INSTALL + script).ok()).isEmpty();
  }

  @Test
  void theUnitsCommandsTakeAndPruneSnapshots() throws Exception {
    Path image = box.path("disk.img");
    format(image, "", "--size", "16M");
    String output = "";
    for (String unit :
        "system/snapshot system/snapshot user/snapshot user/snapshot user/prune system/prune"
            .split(" ", -1)) {
      Path file = box.path("root/usr/lib/systemd/" + unit.replace("/", "/fxfs-") + "@.service");
      String command = Files.readString(file).split("ExecStart=:fxfs ", -1)[1].strip();
      Stream<?> words = Stream.of(command.split(" ")).map(word -> word.equals("%f") ? image : word);
      output += box.fxfs(words.toArray()).ok();
    }
    assertThat(output).contains(" deleted ", "hourly, daily, weekly, monthly");
    // The oldest and the newest stay, and one more if an hour has begun in between.
    assertThat(box.fxfs("snapshot", "list", "--json", image).json().get("snapshots"))
        .hasSizeBetween(2, 3);
  }
}
