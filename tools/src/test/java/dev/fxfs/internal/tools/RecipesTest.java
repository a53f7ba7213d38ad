package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.fxfs.internal.s3.client.S3Server;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * The page of recipes works as it is written. PostgreSQL's recipe is run by {@link RestartTest},
 * the overlay's by {@code LinuxCallsTest}, and H2's by the library's {@code ExamplesTest}.
 */
@Timeout(value = 600, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class RecipesTest {
  @RegisterExtension static final S3Server MINIO = S3Server.minio();
  @RegisterExtension final Sandbox box = new Sandbox();

  /**
   * No systemd runs here. Its stand-in notes the commands of the packages' units that are enabled,
   * and {@code fire} runs those as their timers would. {@code typed} gives a function a terminal,
   * on which the passphrase is typed.
   */
  private static final String PRELUDE =
      """
      trap 'echo "line $LINENO: $BASH_COMMAND" >&2' ERR; set -E
      systemctl() {
        local units=$UNITS/system timer instance
        if [[ $1 == --user ]]; then units=$UNITS/user; shift; fi
        [[ "$1 $2" == 'enable --now' ]]
        for timer in "${@:3}"; do
          [[ $timer == *.timer && -f $units/${timer%@*}@.timer ]]
          instance=${timer#*@}
          instance=$(systemd-escape --unescape --path "${instance%.timer}")
          mountpoint -q "$ROOT$instance"
          sed -n "s|%f|$ROOT$instance|; s/^ExecStart=://p" "$units/${timer%@*}@.service" >>timers
        done
      }
      export -f systemctl
      export ROOT=
      fire() { bash -e timers; }
      typed() {
        printf 'secret\\nsecret\\n' | SHELL=/bin/bash script -qec "set -e; $1" /dev/null >screen ||
          { cat screen >&2; false; }
      }
      """;

  @BeforeEach
  void findTheUnits() {
    Sandbox.assumeFuse();
    Sandbox.assumeProgram("systemd-escape");
    Path units = Path.of("../fxfs-dist/src/system/lib/systemd").toAbsolutePath();
    box.export(Map.of("UNITS", units.toString()));
  }

  @Test
  void anEncryptedDirectoryGetsAFileBackFromASnapshotFromS3AndFromADisk() throws Exception {
    Sandbox.assumeProgram("script");
    box.export(S3Server.ENVIRONMENT);
    String s3 = MINIO.newUrl().toString();
    String prelude =
        PRELUDE
            + Recipe.named("An encrypted work directory with hourly snapshots")
                .asFunctions(box, "setUp", "fromSnapshot", "lockAndUnlock")
            + Recipe.named("Backup to a USB disk and to S3")
                .replacing("s3://backups/work?endpoint=https://s3.example.org", s3)
                .asFunctions(box, "toDisk", "toS3", "fromBackup", "restore");
    String work =
        """
        typed setUp
        echo 'first draft' >work/notes.txt; fire >/dev/null
        echo 'second draft' >work/notes.txt; fire >/dev/null
        rm work/notes.txt; fromSnapshot
        typed lockAndUnlock; grep -c Passphrase: screen
        cat work/notes.txt
        """;
    assertThat(box.sh(prelude + work).ok()).isEqualTo("1\nsecond draft\n");
    assertThat(box.path("timers")).content().contains("snapshot create", "snapshot prune");

    Files.createDirectories(box.path("media/usb"));
    box.sh(prelude + "trap - ERR; toDisk").refused(1, "is its disk mounted?");
    assertThat(box.path("media/usb")).isEmptyDirectory();
    String backUp =
        """
        mkdir media/usb/backups; echo 'final draft' >work/notes.txt
        { toDisk; toS3; } >/dev/null
        fxfs umount work; rm work.img
        export backup; typed fromBackup; cat recovered/notes.txt
        restore >/dev/null
        grep -c 'final draft' media/usb/backups/work.img || true
        echo secret >key
        """;
    assertThat(box.sh(prelude + backUp).ok()).isEqualTo("final draft\n0\n");

    Path image = box.path("work.img");
    Path key = box.path("key");
    JsonNode snapshots = box.fxfs("snapshot", "list", "--json", image).json().get("snapshots");
    assertThat(snapshots).hasSize(2);
    String oldest = snapshots.get(0).get("name").asText();
    assertThat(box.path("screen")).content().contains(oldest);
    box.fxfs("export", "--key-file", key, image, "/", box.path("now")).ok();
    box.fxfs("export", "--key-file", key, "--snapshot", oldest, image, "/", box.path("then")).ok();
    assertThat(box.path("now/notes.txt")).hasContent("final draft");
    assertThat(box.path("then/notes.txt")).hasContent("first draft");
  }

  @Test
  void theMetricsEndWithADeadMountAndReturnWithIt() throws Exception {
    Recipe recipe = Recipe.named("Monitoring, and a dead mount");
    // The timer's instance names /srv/data, which lies in the sandbox.
    String prelude =
        PRELUDE + recipe.asFunctions(box, "enableScrub", "collect", "revive") + "ROOT=$TOP\n";
    Path metrics = box.path("var/lib/prometheus/node-exporter/data.prom");
    Files.createDirectories(metrics.getParent());
    Path log = Files.createDirectories(box.path("var/log")).resolve("fxfs.log");
    box.export(Map.of("FXFS_LOG", log.toString()));
    String start =
        """
        fxfs mount --create 32M disk.img srv/data; echo kept >srv/data/f
        enableScrub; fire; collect
        """;
    box.sh(prelude + start).ok();
    List<String> alerts =
        Pattern.compile("`(fxfs_\\w+)`")
            .matcher(recipe.text())
            .results()
            .map(name -> "\n" + name.group(1) + "{")
            .toList();
    assertThat(alerts).isNotEmpty();
    assertThat(metrics).content().contains(alerts);

    long server = Long.parseLong(Files.readString(log).replaceAll("(?s).* process (\\d+).*", "$1"));
    Sandbox.kill(ProcessHandle.of(server).orElseThrow());
    assertThat(box.sh("touch srv/data/g").err()).contains("Transport endpoint is not connected");
    box.sh(prelude + "collect").refused(0, "killed");
    assertThat(metrics.getParent()).isEmptyDirectory();

    Outcome revived = box.sh(prelude + "revive; cat srv/data/f; collect");
    assertThat(revived.status()).as("%s", revived).isZero();
    assertThat(revived.out()).contains("process " + server).endsWith("kept\n");
    assertThat(metrics).content().contains(alerts);
  }
}
