package dev.fxfs.internal.tools.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.host.MountOptions;
import dev.fxfs.internal.tools.host.User;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.FieldSource;
import org.junit.jupiter.params.provider.ValueSource;

class ArgumentsTest {
  static final List<String> COMMANDS = Commands.NAMES;

  @RegisterExtension final Sandbox box = new Sandbox();

  @ParameterizedTest
  @FieldSource("COMMANDS")
  void everyCommandHasHelpWithAnExample(String command) {
    String help = box.fxfs(command, "--help").ok();
    assertThat(help).contains("Usage: fxfs " + command, "Example:\n  fxfs " + command);
    assertThat(box.fxfs("help", command).ok()).isEqualTo(help);
    assertThat(box.fxfs("--help").ok()).contains("  " + command + " ");
  }

  @Test
  void theLauncherPrintsTheVersionAndNothingElse() throws Exception {
    assertThat(box.sh("fxfs --version").ok()).matches("fxfs \\d+\\.\\d+\\.\\d+\\S*\n");
  }

  @Test
  void theLauncherPassesOnWhatAMountSaysBeforeItIsReady() throws Exception {
    assertThat(box.sh("fxfs mount --help").ok()).contains("Usage: fxfs mount");
    box.sh("fxfs mount only-one").refused(2, "DIR");
  }

  @Test
  void badUsageIsOneLine() {
    box.fxfs().refused(2, "name a command");
    box.fxfs("mnt\nx").refused(2, "no command 'mnt\\x0ax'");
    box.fxfs("info").refused(2, "TARGET", "fxfs info --help");
    box.fxfs("info", "").refused(2, "empty");
    box.fxfs("info", "--bogus", "x").refused(2, "--bogus");
    box.fxfs("dump", "everything", "x").refused(2, "everything");
    box.fxfs("fsck").refused(16, "DEVICE");
  }

  @Test
  void aWrongGuessIsAnsweredWithTheRightForm() {
    box.fxfs("unmount", "mnt").refused(2, "there is 'fxfs umount'");
    box.fxfs("snapshots", "mnt").refused(2, "there is 'fxfs snapshot'");
    box.fxfs("blob", "list", "mnt").refused(2, "'list' is not one of put, get, rm, ls, stat");
    box.fxfs("snapshot", "rollback", "monday")
        .refused(2, "too few operands for 'fxfs snapshot rollback TARGET NAME'");
    box.fxfs("grow", "a", "1G", "2G")
        .refused(2, "'2G' is an operand too many for 'fxfs grow TARGET [SIZE]'");
    box.fxfs("grow", "a", "+x").refused(2, "fxfs: SIZE: 'x' is not a size");
    box.fxfs("mkfs", "--size=x", "a").refused(2, "fxfs: --size: 'x' is not a size");
    box.fxfs("mkfs", "a", "--size").refused(2, "--size");
  }

  @Test
  void noFileIsMadeUnderANameThatEndsWithASlash() {
    String folder = box.path("new") + "/";
    box.fxfs("mkfs", "--size=16M", folder).refused(2, "ends with a slash");
    box.fxfs("blob", "get", box.path("a"), "key", folder).refused(2, "ends with a slash");
    assertThat(box.path("")).isEmptyDirectory();
  }

  @Test
  void aStackTraceAppearsOnlyWithDebug() {
    box.fxfs("info", box.path("absent")).refused(1, "no such file");
    assertThat(box.fxfs("--debug", "info", box.path("absent")).err()).contains("\tat dev.fxfs");
  }

  @ParameterizedTest
  @CsvSource({
    "4096,4096",
    "512K,524288",
    "4G,4294967296",
    "4GiB,4294967296",
    "1.5g,1610612736",
    "16 MB,16777216",
    ".5k,512",
    "7b,7"
  })
  void sizesAreReadAsPeopleTypeThem(String text, long bytes) {
    assertThat(Sizes.parse(text)).isEqualTo(bytes);
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "G", "-1G", "1.5", "4X", "8E", "1e9", "99999999999999999999"})
  void aBadSizeMakesNoImage(String size) {
    box.fxfs("mkfs", "--size=" + size, box.path("a")).refused(2, "--size");
    assertThat(box.path("a")).doesNotExist();
  }

  @Test
  void theOptionsOfAnFstabLineAreAccepted() {
    List<String> typed = List.of("defaults,nofail,ro,noatime", "x-systemd.automount,rw,nosuid");
    MountOptions options = MountOptionParser.parse(typed, new User(1000, 1000));
    assertThat(options.readOnly()).isFalse();
    assertThat(options.allowOther()).isFalse();
    assertThat(options.genericFlags()).containsExactly("noatime", "nosuid");
    assertThat(MountOptionParser.parse(List.of(), new User(0, 0)).allowOther()).isTrue();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "bogus",
        "driver=fuse",
        "driver=jnr-fuse,writeback_cache",
        "sync",
        "ro=1",
        "commit",
        "commit=0",
        "cache=x",
        "cache=7E"
      })
  void aBadMountOptionMakesNothing(String option) {
    box.fxfs("mount", "-f", "--create", "16M", "-o", option, box.path("a"), box.path("mnt"))
        .refused(2, "fxfs mount --help");
    assertThat(box.path("")).isEmptyDirectory();
  }
}
