package dev.fxfs.internal.tools.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(120)
class IdleDeviceTest {
  private static final int SIZE_BYTES = 16 << 20;
  private static final int SECOND_SUPERBLOCK = 8 << 20;

  @RegisterExtension final Sandbox box = new Sandbox();
  private Path image;

  @BeforeEach
  void format() {
    image = box.path("a b.img");
    box.fxfs("mkfs", image, "--size", "16M", "--label", "first").ok();
  }

  @Test
  void theSmallestImageIsDescribedAndClean() throws Exception {
    JsonNode info = box.fxfs("info", "--json", image).json();
    assertThat(info.get("label").asText()).isEqualTo("first");
    assertThat(info.get("deviceBytes").asLong()).isEqualTo(SIZE_BYTES);
    assertThat(info.get("availableBytes").asLong()).isBetween(1L, (long) SIZE_BYTES);
    assertThat(info.get("mountPoints")).isEmpty();
    assertThat(box.fxfs("info", image).ok()).contains("16.0 MiB", info.get("uuid").asText());
    assertThat(box.fxfs("fsck", image).ok()).contains("clean");
  }

  @Test
  void reportsWriteNothing() throws Exception {
    byte[] before = Files.readAllBytes(image);
    box.fxfs("info", image).ok();
    box.fxfs("label", image).ok();
    box.fxfs("dump", "tree", image).ok();
    box.fxfs("fsck", "-n", "-f", "-C0", image).ok();
    box.fxfs("fsck", "-y", image).ok();
    assertThat(image).hasBinaryContent(before);
  }

  @Test
  void aLabelIsKeptExactlyAndShownEscaped() throws Exception {
    String label = "@été\n\u001b[2J";
    box.fxfs("label", image, label).ok();
    assertThat(box.fxfs("label", "--json", image).json().get("label").asText()).isEqualTo(label);
    assertThat(box.fxfs("label", image).ok()).isEqualTo("@été\\x0a\\x1b[2J\n");
    box.fxfs("label", image, "x".repeat(256)).refused(1, "at most 255");
    box.fxfs("label", image, "").ok();
    assertThat(box.fxfs("label", image).ok()).isEqualTo("\n");
  }

  @ParameterizedTest
  @CsvSource({"superblock,superblock", "journal,journal", "layers,layer", "tree,record"})
  void aDumpHasTheSameRowsAsTextAndAsJson(String part, String type) throws Exception {
    box.fxfs("compact", image).ok();
    List<String> types = new ArrayList<>();
    for (String line : box.fxfs("dump", part, image, "--json").ok().lines().toList()) {
      types.add(new ObjectMapper().readTree(line).get("type").asText());
    }
    assertThat(types).contains(type);
    assertThat(box.fxfs("dump", part, image).ok().lines().map(line -> line.split(" ")[0]))
        .containsExactlyElementsOf(types);
  }

  @Test
  void damageIsShownByDumpAndFsck() throws Exception {
    overwrite(image, SECOND_SUPERBLOCK + 40, new byte[] {1, 2, 3, 4});
    Outcome dump = box.fxfs("dump", "superblock", image);
    assertThat(dump.status()).isEqualTo(1);
    assertThat(dump.out()).contains("superblock slot=0", "damage message=\"slot 1");
    assertThat(box.fxfs("fsck", image).out()).contains("superblock");
    box.fxfs("fsck", "-p", image).ok();
    box.fxfs("dump", "superblock", image).ok();
  }

  @ParameterizedTest
  @ValueSource(strings = {"fsck", "scrub"})
  void aTerminalIsShownProgressThatLeavesNoTrace(String command) throws Exception {
    Sandbox.assumeProgram("script");
    box.fxfs("compact", image).ok();
    String shown = box.sh("TERM=xterm script -qec \"fxfs $1 'a b.img'\" /dev/null", command).ok();
    assertThat(shown)
        .containsPattern("\r[a-z]+ +\\[[#-]+] +\\d+%")
        .contains("\r\033[Ka b.img: clean");
  }

  @Test
  void fsckTakesTheFlagsOfFsck8() {
    box.fxfs("fsck", "-C", image).ok();
    box.fxfs("fsck", "-a", "-C", "3", image).ok();
    assertThat(box.fxfs("fsck", "-pf", image).ok()).contains("clean");
    box.fxfs("fsck", "-n", "-p", image).refused(16, "only one");
    box.fxfs("fsck", "-y", "-n", image).refused(16, "only one");
    box.fxfs("fsck", box.path("absent")).refused(8, "no such file");
  }

  @Test
  void whatIsNotAnImageIsRefusedUntouched() throws Exception {
    Files.writeString(image, "my only copy\n".repeat(2_000_000));
    assertEveryCommandRefuses("not an Fxfs");
  }

  @Test
  void aTruncatedImageIsRefusedUntouched() throws Exception {
    box.sh("truncate -s 12M \"$1\"", image).ok();
    assertEveryCommandRefuses("truncated");
  }

  @Test
  void aNewerFormatIsRefusedUntouched() throws Exception {
    long magic = ByteBuffer.wrap(Files.readAllBytes(image)).getLong();
    overwrite(image, 0, new Frame("a superblock", magic, 99).wrap(new byte[64]));
    assertEveryCommandRefuses("newer");
  }

  @Test
  void aDeviceInUseIsRefusedUntouched() throws Exception {
    byte[] before = Files.readAllBytes(image);
    try (FileDevice held = FileDevice.open(image, false)) {
      box.sh("fxfs mkfs --force \"$1\"", held).refused(1, "in use");
    }
    assertThat(image).hasBinaryContent(before);
  }

  @Test
  void aDirectoryIsNoTarget() {
    box.fxfs("info", box.path("")).refused(1, "no Fxfs is mounted");
    box.fxfs("umount", box.path("")).refused(1, "not mounted");
    box.fxfs("mkfs", "--force", box.path("")).refused(1, "a directory");
  }

  @Test
  void mkfsOverwritesAFileSystemOnlyByForce() throws Exception {
    byte[] before = Files.readAllBytes(image);
    box.fxfs("mkfs", "--size", "32M", image).refused(1, "not blank", "--force");
    box.fxfs("mkfs", "--force", "--size", "15M", image).refused(1, "too small");
    box.fxfs("mkfs", "--force", "--label", "x".repeat(256), image).refused(1, "label");
    assertThat(image).hasBinaryContent(before);
    box.fxfs("mkfs", "--force", "--size", "32M", image).ok();
    assertThat(box.fxfs("info", "--json", image).json().get("deviceBytes").asLong())
        .isEqualTo(32 << 20);
  }

  @ParameterizedTest
  @ValueSource(longs = {0, 5_000_000, 50_000_001, (100 << 20) - 1})
  void oneByteMakesADeviceNotBlank(long offset) throws Exception {
    box.sh("truncate -s 100M other").ok();
    overwrite(box.path("other"), offset, new byte[] {1});
    box.fxfs("mkfs", box.path("other")).refused(1, "not blank");
  }

  @Test
  void aBlankFileInThePlaceOfALoopDevicesImageHidesNoData() throws Exception {
    box.sh("mkdir real other; truncate -s 100M real/image other/image").ok();
    overwrite(box.path("real/image"), 50_000_000, new byte[] {1});
    Path device = box.attach(box.path("real/image"));

    box.shPrivately("mount --bind other real; fxfs mkfs $1", device).refused(1, "not blank");
  }

  @Test
  void dataAnywhereInALargeImageOrDeviceIsSeen() throws Exception {
    box.sh("truncate -s 64G huge; truncate -s 300M unlinked").ok();
    Path huge = box.path("huge");
    // Zeros that take space count as blank.
    overwrite(huge, 20L << 30, new byte[8 << 20]);
    overwrite(huge, (33L << 30) + 12_345_678, new byte[] {1});
    box.fxfs("mkfs", huge).refused(1, "not blank");
    box.fxfs("mkfs", "--from", Files.createDirectory(box.path("tree")), huge)
        .refused(1, "not blank");
    overwrite(huge, (33L << 30) + 12_345_678, new byte[] {0});
    box.sh("cp --sparse=auto huge copy").ok();
    box.fxfs("mkfs", box.path("copy")).ok();

    // With its image deleted, a loop device shows no holes, like any disk.
    List<Path> devices = List.of(box.attach(huge), box.attach(box.path("unlinked")));
    Files.delete(box.path("unlinked"));
    for (Path device : devices) {
      overwrite(device, 150_123_456, new byte[] {1});
      box.fxfs("mkfs", device).refused(1, "not blank");
      overwrite(device, 150_123_456, new byte[] {0});
      box.fxfs("mkfs", device).ok();
    }
  }

  @Test
  void anImageThatEndsInAPartOfABlockIsFormatted() throws Exception {
    box.sh("truncate -s 20MB other").ok();
    Path other = box.path("other");
    box.fxfs("mkfs", other).ok();
    box.fxfs("mkfs", "--force", other).ok();
    box.fxfs("mkfs", "--force", "--size", "30000001", other).ok();
    box.fxfs("grow", other, "40000001").ok();
    box.fxfs("fsck", other).ok();
  }

  @Test
  void aFileShorterThanABlockIsNotBlank() throws Exception {
    Path note = Files.writeString(box.path("note"), "keep");
    box.fxfs("mkfs", "--size", "16M", note).refused(1, "not blank");
    assertThat(note).hasContent("keep");
  }

  @Test
  void mkfsTakesEmptySparseAndErasedFiles() throws Exception {
    box.sh("touch empty; truncate -s 1T sparse; head -c 16M /dev/zero | tr '\\0' '\\377' >flash")
        .ok();
    box.fxfs("mkfs", "--size", "16M", box.path("empty")).ok();
    box.fxfs("mkfs", box.path("sparse")).ok();
    box.fxfs("mkfs", box.path("flash")).ok();
  }

  @Test
  void aRefusedMkfsLeavesNoFile() {
    box.fxfs("mkfs", box.path("new")).refused(1, "--size");
    box.fxfs("mkfs", "--size", "1M", box.path("new")).refused(1, "too small", "16 MiB");
    assertThat(box.path("new")).doesNotExist();
  }

  @Test
  void aRefusedMountChangesNothing() throws Exception {
    byte[] before = Files.readAllBytes(image);
    box.fxfs("mount", "-f", image, box.path("absent")).refused(1, "mount point", "no such");
    box.fxfs("mount", "-f", image, image).refused(1, "not a directory");
    assertThat(image).hasBinaryContent(before);
    Sandbox.assumeFuse();
    box.fxfs("mount", "-f", "--create", "1M", box.path("new"), box.path("x/y")).refused(1, "small");
    assertThat(box.path("").toFile().list()).containsExactly("a b.img");
  }

  private void assertEveryCommandRefuses(String words) throws Exception {
    byte[] before = Files.readAllBytes(image);
    box.fxfs("info", image).refused(1, "a b.img", words);
    box.fxfs("label", image, "x").refused(1, words);
    box.fxfs("compact", image).refused(1, words);
    box.fxfs("scrub", image).refused(1, words);
    box.fxfs("trim", image).refused(1, words);
    box.fxfs("grow", image, "64M").refused(1, words);
    box.fxfs("dump", "tree", image).refused(1, words);
    box.fxfs("fsck", "-p", image).refused(8, words);
    box.fxfs("fsck", "-y", image).refused(8, words);
    box.fxfs("overwrite", "on", image, "/").refused(1, words);
    assertThat(box.fxfs("fsck", image).status()).isIn(4, 8);
    box.fxfs("mkfs", "--size", "16M", image).refused(1, "not blank");
    assertThat(image).hasBinaryContent(before);
    Sandbox.assumeFuse();
    box.fxfs("mount", "-f", "--create", "16M", image, box.path("mnt")).refused(1, words);
    assertThat(image).hasBinaryContent(before);
  }

  private static void overwrite(Path file, long offset, byte[] bytes) throws IOException {
    try (RandomAccessFile open = new RandomAccessFile(file.toFile(), "rw")) {
      open.seek(offset);
      open.write(bytes);
    }
  }
}
