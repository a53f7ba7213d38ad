package dev.fxfs.internal.archive;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** An image is replaced only by a whole one, and what a kill leaves goes with the next run. */
class ReplacementTest extends OnTrees {
  @BeforeEach
  void fill() throws Exception {
    box.sh(
            "mkdir old src; touch old/old src/a; head -c 4M /dev/urandom >src/b; tar -cf in.tar -C"
                + " src a b")
        .ok();
    importing("old").ok();
  }

  private Outcome replacing(String source, Path target) {
    return box.fxfs("mkfs", "--force", "--from", box.path(source), target);
  }

  @Test
  void aSourceThatBreaksOffReplacesNothing() throws Exception {
    box.sh("head -c 2M in.tar >cut.tar; head -c 512 in.tar >open.tar; cp disk.img before.img").ok();
    replacing("cut.tar", image).refused(1, "truncated", "is left as it was");
    assertThat(replacing("open.tar", image).err())
        .contains("no closing blocks", "is left as it was");
    assertThat(Files.mismatch(image, box.path("before.img"))).isEqualTo(-1);
  }

  @Test
  void aKillReplacesNothingAndTheNextRunCleansUpButSparesALiveOne() throws Exception {
    box.sh(
        """
        mkfifo pipe; fxfs mkfs --force --from pipe disk.img & exec 3>pipe
        head -c 2M in.tar >&3; fxfs mkfs -q --from old other.img; test -e .fxfs-staging-*/image
        kill -KILL $!; wait $! 2>/dev/null || true
        """);
    assertThat(box.path("")).isDirectoryContaining("glob:**/.fxfs-staging-*");
    assertThat(ls("/")).containsExactly("old");
    exporting("/", "out.tar").ok();
    assertThat(box.path("")).isDirectoryNotContaining("glob:**/.fxfs*");

    box.sh(
            "mkdir -p out/.fxfs-staging-0123456789abcdef; touch"
                + " out/.fxfs-staging-0123456789abcdef/{lock,7}")
        .ok();
    exporting("/", "out").ok();
    assertThat(box.path("out").toFile().list()).containsExactly("old");
  }

  @Test
  void aFullHostReplacesNothing() throws Exception {
    Outcome made =
        box.shPrivately(
            """
            mkdir small; mount -t tmpfs -o size=35M tmpfs small; cp --sparse=never disk.img small/
            fxfs mkfs --force --from in.tar small/disk.img || ls -A small; cmp disk.img small/disk.img
            """);
    assertThat(made.out()).as("%s", made).isEqualTo("disk.img\n");
    assertThat(made.status()).isZero();
    assertThat(made.err()).contains("is left as it was");
  }

  @Test
  void theImageKeepsItsNamesOwnerAndAccess() throws Exception {
    Sandbox.assumeRoot();
    String access =
        "stat -c '%u %g %a %h' disk.img; getfacl -cn disk.img; readlink soft.img; ls -A | wc -l";
    box.sh(
            "ln -s disk.img soft.img; chown 7:8 disk.img; chmod 640 disk.img; setfacl -m u:9:r"
                + " disk.img")
        .ok();
    String before = box.sh(access).ok();
    replacing("in.tar", box.path("soft.img")).ok();
    assertThat(box.sh(access).ok()).isEqualTo(before);
    assertThat(ls("/")).containsExactly("a", "b");

    before = box.sh("ln disk.img hard.img; " + access).ok();
    replacing("old", box.path("hard.img")).ok();
    assertThat(box.sh(access).ok()).isEqualTo(before);
    assertThat(ls("/")).containsExactly("old");
    assertClean();
  }

  @Test
  void whatAnImportLeftInACrashGoesWhenItIsRunAgain() throws Exception {
    box.sh(
            "ln -sf new old/old; cp -a old left; mv left/old \"left/$1\"",
            VolumeEditor.temporaryNameOf(Name.of("old")))
        .ok();
    importing("left").ok();
    assertThat(ls("/")).hasSize(2);
    importing("old").ok();
    assertThat(ls("/")).containsExactly("old");
    assertThat(box.fxfs("ls", "-l", image).ok()).contains("old -> new");
  }
}
