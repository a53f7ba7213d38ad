package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Growing a file system, and giving its free space back. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SpaceTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  private long hostMebibytes(String image) throws Exception {
    return Long.parseLong(box.sh("sync \"$1\"; du -m \"$1\" | cut -f1", image).ok().strip());
  }

  private long deviceBytes(Path target) throws Exception {
    return box.fxfs("info", "--json", target).json().get("deviceBytes").asLong();
  }

  @Test
  void anIdleImageGrowsAndNeverShrinks() throws Exception {
    Path image = box.format("16M", false);
    box.fxfs("grow", image, "20000000").ok();
    assertThat(deviceBytes(image)).isEqualTo(19_996_672).isEqualTo(Files.size(image));

    box.fxfs("grow", image, "16M").refused(1, "cannot shrink");
    box.fxfs("grow", image, "0").refused(1, "cannot shrink");
    box.fxfs("grow", image, "lots").refused(2, "not a size");
    assertThat(deviceBytes(image)).isEqualTo(19_996_672).isEqualTo(Files.size(image));

    box.sh("truncate -s 1G disk.img").ok();
    box.fxfs("grow", image, "32M").ok();
    assertThat(image).hasSize(1 << 30);
    JsonNode whole = box.fxfs("grow", "--json", image).json();
    assertThat(whole.get("deviceBytesBefore").asLong()).isEqualTo(32 << 20);
    assertThat(deviceBytes(image)).isEqualTo(1 << 30);
    box.fxfs("fsck", image).ok();
  }

  @Test
  void anImageThatTheHostWillNotEnlargeStaysAsItWas() throws Exception {
    Path image = box.format("16M", false);
    box.sh("ulimit -f 32768; fxfs grow disk.img 1G").refused(1, "resize");
    assertThat(deviceBytes(image)).isEqualTo(16 << 20).isEqualTo(Files.size(image));
  }

  @ParameterizedTest(name = "loop device: {0}")
  @ValueSource(booleans = {false, true})
  void aFullMountGrowsAndKeepsItsNewRoomThroughAKill(boolean loopDevice) throws Exception {
    Path device = box.format("16M", loopDevice);
    ProcessHandle server = box.mount(device);
    box.sh("head -c 60M /dev/urandom >f").ok();
    assertThat(box.sh("LC_ALL=C cp f mnt/part").err()).contains("No space left");
    if (loopDevice) {
      box.fxfs("grow", device, "128M").refused(1, "has only 16777216 bytes");
      box.sh("truncate -s 128M disk.img; losetup --set-capacity $1", device).ok();
    }

    box.fxfs("grow", box.path("mnt"), "128M").ok();
    box.sh("(($(df -m --output=size mnt | tail -1) > 115)); cp f mnt/f; sync mnt/f").ok();
    Sandbox.kill(server);
    box.clearKilledMount();

    box.fxfs("fsck", "--data", device).ok();
    box.mount(device);
    box.sh("cmp f mnt/f; cmp -n $(stat -c %s mnt/part) f mnt/part").ok();
  }

  @ParameterizedTest(name = "loop device: {0}")
  @ValueSource(booleans = {false, true})
  void trimGivesTheHostItsSpaceBackAndTouchesNothingInUse(boolean loopDevice) throws Exception {
    Path device = box.format("128M", loopDevice);
    box.mount(device);
    box.sh(
            """
            head -c 4M /dev/urandom >f
            for i in {1..20}; do cp f mnt/$i; done; sync mnt/20
            rm mnt/{1..10}; exec 3<mnt/11; rm mnt/11
            fxfs trim mnt 3<&-; cmp f - <&3
            """)
        .ok();
    assertThat(hostMebibytes("disk.img")).isBetween(40L, 46L);
    box.fxfs("fsck", box.path("disk.img")).refused(8, "in use");

    box.sh("rm mnt/{12..19}").ok();
    box.umount();
    assertThat(box.fxfs("trim", "--json", device).json().get("trimmedBytes").asLong())
        .isBetween(118L << 20, 124L << 20);
    assertThat(hostMebibytes("disk.img")).isBetween(4L, 10L);
    box.fxfs("fsck", "--data", device).ok();
  }

  @ParameterizedTest(name = "loop device: {0}")
  @ValueSource(booleans = {false, true})
  void discardGivesSpaceBackUnaskedWhileFilesAreWritten(boolean loopDevice) throws Exception {
    Path device = box.format("64M", loopDevice);
    box.mount(device, "-o", "discard,commit=0.1");
    box.sh(
            """
            head -c 20M /dev/urandom >f
            for i in {1..8}; do cp f mnt/large; head -c $((i * 9001)) f >mnt/$i; rm mnt/large; done
            cp f mnt/large; sync mnt/large; (($(du -m disk.img | cut -f1) >= 20)); rm mnt/large
            until (($(du -m disk.img | cut -f1) < 6)); do sleep 0.1; done
            """)
        .ok();
    box.umount();
    box.fxfs("fsck", "--data", device).ok();
    assertThat(Files.readString(box.log())).doesNotContain("WARN");
  }

  @Test
  void anImageOnASmallHostIsRewrittenFilledAndEmptied() throws Exception {
    String script =
        """
        mkdir host; mount -t tmpfs -o size=44M host host
        used() { du -m host/disk.img | cut -f1; }
        head -c 4M /dev/urandom >f
        fxfs mount --create 4G host/disk.img mnt
        for i in {1..15}; do cp f mnt/f; done; sync mnt/f; (($(used) < 30))
        if LC_ALL=C cp /dev/zero mnt/large 2>&1; then exit 1; fi
        cat /dev/zero >host/other 2>/dev/null || true
        fxfs umount mnt; fxfs mount host/disk.img mnt
        rm mnt/large
        until (($(used) < 14)); do sleep 0.1; done
        cmp f mnt/f; cp f mnt/g; fxfs umount mnt
        fxfs fsck --data host/disk.img
        """;
    assertThat(box.shPrivately(script).ok()).contains("No space left");
    assertThat(Files.readString(box.log())).doesNotContain("read-only");
  }

  @Test
  void nodiscardKeepsAnImagesSpaceAndACommandGivesItsOwnBack() throws Exception {
    Path device = box.format("256M", false);
    box.mount(device, "-o", "nodiscard");
    box.sh("head -c 30M /dev/urandom >f; cp f mnt/a; cp f mnt/b; rm mnt/a").ok();
    box.umount();
    assertThat(hostMebibytes("disk.img")).isGreaterThan(60);

    box.sh("mkdir empty; fxfs import --delete disk.img empty").ok();
    assertThat(hostMebibytes("disk.img")).isLessThan(40);
  }

  @Test
  void trimFollowsARenamedImageAndSparesTheFileThatTookItsName() throws Exception {
    box.mount(box.format("32M", false));
    box.sh("head -c 16M /dev/urandom >f; cp f mnt/f; rm mnt/f; mv disk.img moved; cp f disk.img")
        .ok();
    box.fxfs("trim", box.path("mnt")).ok();
    box.sh("cmp f disk.img").ok();
    assertThat(hostMebibytes("moved")).as("the host reserve, and none of the 16 MiB").isLessThan(5);
  }

  @Test
  void aHostWithoutHolesRefusesTrimAndStillMountsWithDiscard() throws Exception {
    String script =
        """
        mkdir ram; mount -t ramfs ram ram
        fxfs mount --create 16M -o discard ram/disk.img mnt
        # Well over the 1 MiB that is worth a discard, since new layers reuse a part.
        head -c 4M /dev/urandom >mnt/f; : >mnt/f
        if fxfs trim mnt 2>&1; then exit 1; fi
        echo kept >mnt/f; cat mnt/f; fxfs umount mnt
        """;
    assertThat(box.shPrivately(script).ok()).contains("no holes\nkept\n");
    assertThat(Files.readString(box.log())).contains("No more space will be discarded");
  }
}
