package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The short ways to name a mount, a file in it, and a size. */
class OperandsTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  private Outcome fxfs(String command, String target, Object... rest) {
    return box.fxfs(Stream.concat(Stream.of(command, box.path(target)), Stream.of(rest)).toArray());
  }

  @Test
  void aPathInAMountNamesTheMountAndItsFile() throws Exception {
    Sandbox.assumeFuse();
    box.sh(
            """
            mkdir -p tree/dir/sub; echo top >tree/f; echo inner >tree/dir/f; echo kept >tree/only
            ln -s ../only tree/dir/link
            fxfs mount --create 64M --label outer --compress --from tree disk.img mnt
            cd mnt/dir
            test "$(fxfs cat . f) $(fxfs cat . /f) $(fxfs cat .. f)" = 'inner top top'
            fxfs rm . only 2>/dev/null && exit 1
            fxfs rm . link
            test ! -L link -a -e ../only
            """)
        .ok();
    assertThat(fxfs("label", "mnt/dir/sub").ok()).isEqualTo("outer\n");
    assertThat(
            box.fxfs("volume", "list", "--json", box.path("mnt/f"))
                .json()
                .findValue("compress")
                .asBoolean())
        .isTrue();
    assertThat(fxfs("ls", "mnt/dir").ok()).isEqualTo("f\nsub\n");
    assertThat(fxfs("ls", "mnt", box.path("mnt/dir")).ok()).isEqualTo("f\nsub\n");
    fxfs("import", "mnt/dir/sub", box.path("tree"), "--delete").ok();
    assertThat(fxfs("ls", "mnt/dir/sub").ok()).isEqualTo("dir\nf\nonly\n");
    assertThat(fxfs("ls", "mnt").ok()).isEqualTo("dir\nf\nonly\n");

    fxfs("rm", "mnt/dir", "only").refused(2, "does not lie in the mount");
    fxfs("rm", "mnt/f", "/only").refused(1, "mnt/f");
    fxfs("rm", "mnt/typo.img", "/only").refused(1, "typo.img");
    fxfs("umount", "mnt/dir").refused(1, "not mounted");

    // Once the volume has the first name of a PATH, that counts from its root.
    box.sh("mkdir -p \"mnt$PWD/mnt/dir/deep\"").ok();
    assertThat(fxfs("ls", "mnt", box.path("mnt/dir")).ok()).isEqualTo("deep\n");

    fxfs("mkfs", "mnt/dir/in.img", "--size", "16M", "--label", "inner").ok();
    assertThat(fxfs("info", "mnt/dir/in.img").ok()).contains("inner").doesNotContain("outer");
    box.sh("head -c 1M mnt/dir/in.img >mnt/cut.img; truncate -s 16M mnt/zeroed.img").ok();
    fxfs("scrub", "mnt/cut.img").refused(1, "cut.img");
    fxfs("scrub", "mnt/zeroed.img").refused(1, "not an Fxfs");

    assertThat(fxfs("grow", "mnt/dir", "+16M", "--json").json().get("deviceBytesAfter").asLong())
        .isEqualTo(80L << 20);
    fxfs("grow", "mnt", "+" + Long.MAX_VALUE).refused(1, "too large");
    box.umount();
  }

  @Test
  void aBindMountShowsOnlyAPartOfTheVolume() throws Exception {
    String script =
        """
        fxfs mount --create 16M disk.img mnt
        mkdir -p mnt/a/b mnt/b bound; touch mnt/a/b/right mnt/b/wrong
        mount --bind mnt/a bound
        fxfs ls bound/b
        umount bound mnt
        """;
    assertThat(box.shPrivately(script).ok()).isEqualTo("right\n");
  }

  @Test
  void anUnknownOptionIsBlamedAlone() {
    box.fxfs("mkfs", "--sise", "4G", "a.img").refused(2, "option: '--sise'; see");
    box.fxfs("mount", "--fast", "a.img").refused(2, "option: '--fast'; see");
    box.fxfs("snapshot", "list", "--by", "age", "a.img").refused(2, "option: '--by'; see");
  }

  @Test
  void theOptionsOfMkfsAreNeverIgnoredByAMount() throws Exception {
    Sandbox.assumeFuse();
    Path image = box.format("16M", false);
    box.fxfs("mount", "--compress", image, box.path("mnt")).refused(2, "--compress needs --create");
    box.fxfs("mount", "-f", "--create", "16M", "--encrypt", image, box.path("mnt"))
        .refused(1, "needs the passphrase");
  }

  @Test
  void aSizeTakesThatMuchOfABlockDevice() throws Exception {
    Path device = box.format("256M", true);
    box.sh("mkdir tree; echo text >tree/f").ok();
    box.fxfs("mkfs", "--force", "--size", "257M", device).refused(1, "has only");
    box.fxfs("mkfs", "--force", "--size", "96M", "--from", box.path("tree"), device).ok();
    assertThat(sizeOf(device)).isEqualTo(96L << 20);
    box.fxfs("grow", device).ok();
    assertThat(sizeOf(device)).isEqualTo(256L << 20);

    box.fxfs("mkfs", "--force", "--size", "64M", device).ok();
    box.sh("dd if=/dev/zero of=\"$1\" bs=1M count=9 conv=fsync status=none", device).ok();
    assertThat(sizeOf(device)).as("no superblock of the larger one is left").isEqualTo(64L << 20);
    box.fxfs("grow", device, "+32M").ok();
    assertThat(sizeOf(device)).isEqualTo(96L << 20);
    box.fxfs("fsck", "-n", device).ok();
  }

  private long sizeOf(Path device) throws IOException {
    return box.fxfs("info", "--json", device).json().get("deviceBytes").asLong();
  }
}
