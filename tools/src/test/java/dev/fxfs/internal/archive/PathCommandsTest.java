package dev.fxfs.internal.archive;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.nio.file.Files;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class PathCommandsTest extends OnTrees {
  @BeforeEach
  void fill() throws Exception {
    box.sh(
            """
            mkdir -p src/dir/sub; cd src; echo text >dir/f; echo odd >$'\\e[2J\\xff'; echo literal >'a\\x2db'
            ln -s /dir abs; ln -s ../dir/f dir/rel; ln -s loop loop; chmod 4754 dir/f; touch -d @1000000000 dir/f
            """)
        .ok();
    importing("src").ok();
  }

  @Test
  void namesAreEscapedAndCanBeTypedAsShown() throws Exception {
    assertThat(ls("/")).containsExactly("\\x1b[2J\\xff", "a\\x5cx2db", "abs", "dir", "loop");
    assertThat(cat("\\x1b[2J\\xff") + cat("a\\x5cx2db") + cat("a\\x2db"))
        .isEqualTo("odd\nliteral\nliteral\n");
    assertThat(box.fxfs("ls", "-l", image, "dir/f").ok())
        .matches("-rwsr-xr-- +1 +\\d+ +\\d+ +5 2001-09-0. ..:.. f\n");
    JsonNode link = box.fxfs("ls", "--json", image, "abs").json().get("entries").get(0);
    assertThat(link.get("type").asText() + link.get("target").asText()).isEqualTo("symlink/dir");
  }

  @Test
  void symlinksAreFollowedWithinTheVolume() {
    assertThat(cat("/../abs/sub/../rel")).isEqualTo("text\n");
    assertThat(ls("abs/")).containsExactly("f", "rel", "sub");
    box.fxfs("cat", image, "loop").refused(1, "too many levels");
    box.fxfs("cat", image, "dir").refused(1, "is a directory");
    box.fxfs("cat", image, "dir/f/x").refused(1, "not a directory");
  }

  @Test
  void rmGoesOnAfterARefusalAndSnapshotsKeepTheFiles() {
    box.fxfs("snapshot", "create", image, "before").ok();
    box.fxfs("rm", "-r", image, "/").refused(1, "root");
    box.fxfs("rm", "-r", image, "dir/sub/..").refused(1, "'..'");
    box.fxfs("rm", image, "dir", "loop").refused(1, "-r removes it");
    box.fxfs("rm", "-r", image, "dir/f/").refused(1, "not a directory");
    box.fxfs("rm", "-r", image, "abs/").ok();
    assertThat(ls("/dir")).hasSize(3);
    box.fxfs("rm", "-r", image, "missing", "dir").refused(1, "missing: no such file");
    assertThat(ls("/")).hasSize(2);
    assertThat(cat("dir/f", "--snapshot=before")).isEqualTo("text\n");
    assertThat(box.fxfs("ls", "--snapshot=before", image).ok()).hasLineCount(5);
    exporting("/dir", "out", "--snapshot=before").ok();
    assertThat(box.path("out/f")).hasContent("text");
    assertClean();
  }

  @Test
  void aRefusalOnTheWayBackToASnapshotNamesTheWayOut() {
    box.fxfs("snapshot", "create", image, "older").ok();
    box.fxfs("snapshot", "create", image, "newer").ok();
    box.fxfs("snapshot", "rollback", image, "older").refused(1, "--delete-newer");
    box.fxfs("snapshot", "rollback", box.path("src"), "older").refused(1, "or the device");
    exporting("dir/f", "src/dir/f", "--snapshot=older").refused(1, "'fxfs cat'");
  }

  @Test
  void aDamagedFileIsNamedOnce() throws Exception {
    box.sh("yes MARKER | head -c 20000 >src/victim || true").ok();
    importing("src").ok();
    box.sh(
            "at=$(grep -abom1 MARKER \"$1\" | cut -d: -f1); echo X | dd of=\"$1\" bs=1 seek=$((at +"
                + " 9000)) conv=notrunc status=none",
            image)
        .ok();
    box.fxfs("cat", image, "victim").refused(1, "fxfs: /victim: the data");
    exporting("/", "out").refused(1, "fxfs: /victim: the data", "--keep-going");
  }

  @Test
  void anEncryptedVolumeNeedsItsKey() throws Exception {
    String key = "--key-file=" + Files.writeString(box.path("key"), "secret");
    box.fxfs("volume", "create", "--encrypt", key, image, "safe").ok();
    importing("src/dir", "--volume=safe").refused(1, "--key-file");
    importing("src/dir", "--volume=safe", key).ok();
    assertThat(cat("f", "--volume=safe", key)).isEqualTo("text\n");
  }
}
