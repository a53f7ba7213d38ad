package dev.fxfs.internal.tools.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Passphrase;
import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.command.AdminRequest;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.text.Normalizer;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The commands for volumes, snapshots, quotas and keys, on an idle image. */
@Timeout(120)
class VolumeCommandsTest {
  @RegisterExtension final Sandbox box = new Sandbox();
  private Path image;

  @BeforeEach
  void format() {
    image = box.path("a.img");
    box.fxfs("mkfs", "--size", "32M", "--compress", image).ok();
  }

  @ParameterizedTest
  @CsvSource({
    "volume,create list set rekey rename promote delete",
    "snapshot,create delete prune rename rollback list diff",
    "quota,set report"
  })
  void eachHasHelpWithAnExample(String family, String members) {
    box.fxfs(family).refused(2, members.replace(" ", ", "));
    box.fxfs(family, "bogus").refused(2, "bogus");
    for (String member : members.split(" ", -1)) {
      String name = "fxfs " + family + " " + member;
      assertThat(box.fxfs(family, member, "--help").ok())
          .contains("Usage: " + name, "Example:\n  " + name);
      box.fxfs(family, member).refused(2, "TARGET", name + " --help");
    }
  }

  @Test
  void aSettingChangesAloneAndLasts() throws Exception {
    box.fxfs("volume", "create", image, "été", "--limit", "1.5m").ok();
    box.fxfs("volume", "set", "--compress", image, "été").ok();
    box.fxfs("volume", "set", "--no-compress", image, "default").ok();
    assertThat(volume(1).get("limitBytes").asLong()).isEqualTo(3 << 19);
    assertThat(volume(0).get("compress").asBoolean()).isFalse();
    box.fxfs("volume", "set", "--limit", "None", image, "été").ok();
    assertThat(box.fxfs("volume", "list", image).ok())
        .containsPattern("été +0 B +none +1 +0 +0 +compressed");

    box.fxfs("volume", "set", image, "été").refused(2, "--limit");
    box.fxfs("volume", "create", image, "été").refused(1, "already");
    box.fxfs("volume", "create", image, "a,b").refused(1, "cannot hold");
    box.fxfs("volume", "delete", image, "default").refused(1, "cannot be deleted");
    box.fxfs("volume", "delete", image, "été").ok();
    assertThat(box.fxfs("volume", "list", "--json", image).json().get("volumes")).hasSize(1);
  }

  @Test
  void aCommandForAMountThatHasEndedDoesNotFallBackToTheDefaultVolume() {
    box.fxfs("snapshot", "create", image, "daily").ok();
    AdminRequest late =
        new SnapshotCommand.RollBack(new VolumeChoice(null, "0:77", null, null), "daily", true);
    try (Host host = Host.open(image, false, Options.defaults())) {
      assertThatThrownBy(() -> late.run(host, new Client(event -> {}, Streams.none())))
          .hasMessageContaining("unmounted");
    }
  }

  @Test
  void snapshotsAreComparedAndNeverLostUnasked() throws Exception {
    Instant start = Instant.now();
    box.fxfs("snapshot", "create", image, "one").ok();
    try (Host host = Host.open(image, false, Options.defaults())) {
      host.withVfs(
          vfs ->
              vfs.create(Vfs.ROOT, Name.of("d\""), FileType.DIRECTORY, 0755, 0, new Owner(7, 8)));
    }
    box.fxfs("snapshot", "create", image, "two").ok();
    String time =
        box.fxfs("snapshot", "list", "--json", image).json().at("/snapshots/1/time").asText();
    assertThat(Instant.parse(time)).isBetween(start, Instant.now());
    assertThat(box.fxfs("snapshot", "diff", "--json", image, "two", "one").json().toString())
        .isEqualTo(
            "{\"changes\":[{\"change\":\"removed\",\"path\":\"/d\\\"\",\"type\":\"directory\"}]}");
    assertThat(box.fxfs("snapshot", "diff", "--json", image, "two").json().get("changes"))
        .isEmpty();
    box.fxfs("snapshot", "diff", "--json", image, "three").refused(1, "no snapshot named three");

    box.fxfs("volume", "create", "--from-snapshot", "two", image, "b").refused(2, "VOLUME@NAME");
    box.fxfs("volume", "create", "--from-snapshot", "default@two", image, "b").ok();
    assertThat(volume(1).get("origin").asText()).isEqualTo("default@two");
    assertThat(volume(1).get("compress").asBoolean()).isTrue();
    box.fxfs("snapshot", "rollback", image, "one").refused(1, "newer", "two");
    box.fxfs("snapshot", "rollback", "--delete-newer", image, "one").refused(1, "b was made from");
    box.fxfs("volume", "delete", image, "b").ok();
    box.fxfs("snapshot", "rollback", "--delete-newer", image, "one").ok();
    assertThat(volume(0).get("inodes").asLong()).isOne();
    box.fxfs("snapshot", "delete", image, "one").ok();
    assertThat(box.fxfs("snapshot", "list", image).ok()).hasLineCount(1);
    assertThat(box.fxfs("fsck", image).ok()).contains("clean");
  }

  @Test
  void quotasTakeNamesAndNumbers() {
    box.fxfs("quota", "set", image, "--user", "root", "--bytes", "1M").ok();
    box.fxfs("quota", "set", image, "--user", "0", "--inodes", "9").ok();
    box.fxfs("quota", "set", image, "--group", "4000000000", "--inodes", "3", "--bytes", "1K").ok();
    box.fxfs("quota", "set", image, "--group", "4000000000", "--bytes", "none").ok();
    assertThat(box.fxfs("quota", "report", image).ok())
        .containsPattern("user +0 +0 B +1.0 MiB +\\d +9")
        .containsPattern("group +4000000000 +0 B +none +0 +3");
    for (String unknown : List.of("no such", "4294967296", "")) {
      box.fxfs("quota", "set", image, "--user", unknown, "--inodes", "1").refused(1, "no user");
    }
    box.fxfs("quota", "set", image, "--project", "x", "--inodes", "1").refused(1, "own root");
    box.fxfs("quota", "set", image, "--user", "0").refused(2, "--bytes");
    box.fxfs("quota", "set", image, "--inodes", "1").refused(2, "one of");
    box.fxfs("quota", "set", image, "--user", "0", "--inodes", "1.5").refused(2, "whole number");
  }

  @Test
  void aPassphraseIsNeededCheckedAndChanged() throws Exception {
    Path old = Files.writeString(box.path("old"), "first\n");
    Path fresh = Files.writeString(box.path("new"), "second");
    Path safe = box.path("safe.img");
    box.fxfs("mkfs", "--size", "16M", "--encrypt", safe).refused(1, "no terminal", "--key-file");
    box.fxfs("mkfs", "--size", "16M", "--key-file", old, safe).refused(2, "--encrypt");
    box.fxfs("mkfs", "--size", "16M", "--encrypt", "--key-file", "/dev/null", safe)
        .refused(1, "empty");
    box.fxfs("mkfs", "--size", "16M", "--encrypt", "--key-file", "/dev/zero", safe)
        .refused(1, "64 KiB");
    assertThat(safe).doesNotExist();
    box.fxfs("mkfs", "--size", "16M", "--encrypt", "--key-file", old, safe).ok();
    box.fxfs("snapshot", "create", safe, "s").ok();
    box.fxfs("quota", "report", safe).ok();
    box.fxfs("overwrite", "on", safe, "/").refused(1, "encrypted", "no terminal");
    box.fxfs("volume", "rekey", image, "default").refused(1, "not encrypted");
    box.fxfs("volume", "rekey", "--key-file", old, safe, "default").refused(1, "--new-key-file");
    box.fxfs("volume", "rekey", "--key-file", old, "--new-key-file", fresh, safe, "default").ok();
    box.fxfs("snapshot", "diff", "--key-file", old, safe, "s")
        .refused(1, "passphrase is wrong", "spaces count");
    box.fxfs("snapshot", "diff", "--key-file", fresh, safe, "s").ok();
    assertThat(box.fxfs("--debug", "snapshot", "diff", "--key-file", "hunter2", safe, "s").err())
        .contains("key file: no such file")
        .doesNotContain("hunter2");
    assertThat(box.fxfs("mount", "-o", "password=hunter2", safe, "x").err())
        .doesNotContain("hunter2");
  }

  @Test
  void aTerminalIsAskedTwiceAndShowsNothing() throws Exception {
    Sandbox.assumeProgram("script");
    String script =
        """
        answer() { until grep -qs "$1" shown; do sleep 0.05; done; echo 'typed phrase'; }
        { answer 'passphrase: '; answer 'again: '; } |
          script -qefc 'fxfs volume create --encrypt a.img safe' /dev/null >shown
        """;
    box.sh(script).ok();
    assertThat(box.path("shown")).content().doesNotContain("typed");
    box.fxfs("snapshot", "create", "--volume", "safe", image, "s").ok();
    box.sh("echo 'typed phrase' | fxfs snapshot diff --volume safe --key-file - a.img s").ok();
  }

  @Test
  void aPassphraseReadsTheSameHoweverItWasSaved() {
    String bom = Character.toString(0xfeff);
    String phrase = " café 1 ";
    List<byte[]> files =
        List.of(
            (phrase + "\n").getBytes(UTF_8),
            (phrase + "\r\n\r\n").getBytes(UTF_8),
            (bom + phrase + "\r\n").getBytes(UTF_8),
            (bom + phrase + "\r\n").getBytes(StandardCharsets.UTF_16LE),
            Normalizer.normalize(phrase, Normalizer.Form.NFD).getBytes(UTF_8));
    assertThat(files)
        .allSatisfy(
            file -> assertThat(Passphrase.canonical(file)).isEqualTo(phrase.getBytes(UTF_8)));
    byte[] binary = {(byte) 0xc3, 0, '\n', (byte) 0xff};
    assertThat(Passphrase.canonical(binary)).isEqualTo(binary);
  }

  private JsonNode volume(int index) throws IOException {
    return box.fxfs("volume", "list", "--json", image).json().get("volumes").get(index);
  }
}
