package dev.fxfs.internal.tools.bench;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.fxfs.internal.bench.Purpose;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class BenchTest {
  private static final List<String> PARTS =
      List.of("dataBytes", "journalBytes", "compactionBytes", "superblockBytes");

  @RegisterExtension final Sandbox box = new Sandbox();

  /** Runs a script whose temporary files go to {@code tmp}, and checks that none is left. */
  private Outcome sh(String script) throws Exception {
    Outcome outcome = box.sh("mkdir -p -m 1777 tmp; export TMPDIR=$PWD/tmp\n" + script);
    assertNothingIsLeft();
    return outcome;
  }

  private void assertNothingIsLeft() throws Exception {
    assertThat(box.path("tmp")).isEmptyDirectory();
    assertThat(box.sh("cat /proc/mounts; losetup --list; find ../run -type s").ok())
        .doesNotContain(box.path("tmp").toString(), "../run");
  }

  private static void assumeLoopDevices() {
    Sandbox.assumeRoot();
    Sandbox.assumeProgram("mkfs.ext4");
    assumeTrue(Files.isWritable(Path.of("/dev/loop-control")), "needs loop devices");
  }

  private static long sum(List<String[]> rows, Predicate<String[]> wanted) {
    return rows.stream().filter(wanted).mapToLong(row -> Long.parseLong(row[5])).sum();
  }

  @Test
  void theTraceAddsUpToTheFiguresOfEachWorkload() throws Exception {
    JsonNode runs =
        sh("fxfs bench --size 16M -o discard --trace out/t.csv --json").json().get("runs");
    assertThat(runs.findValuesAsText("workload"))
        .containsExactly("small-files", "database", "log", "large-files", "aged");
    List<String> lines = Files.readAllLines(box.path("out/t.csv"));
    assertThat(lines.get(0))
        .isEqualTo("workload,time_ns,operation,purpose,offset_bytes,length_bytes");
    for (JsonNode run : runs) {
      String name = run.get("workload").asText();
      List<String[]> rows =
          lines.stream().map(line -> line.split(",")).filter(row -> row[0].equals(name)).toList();
      JsonNode written = run.get("written");
      for (Purpose purpose : Purpose.values()) {
        assertThat(written.get(PARTS.get(purpose.ordinal())).asLong())
            .isEqualTo(sum(rows, row -> row[3].equals(purpose.label())));
      }
      long total = written.get("totalBytes").asLong();
      assertThat(total).isPositive().isEqualTo(sum(rows, row -> row[2].equals("write")));
      assertThat(rows)
          .filteredOn(row -> row[2].equals("flush"))
          .hasSize(written.get("flushes").asInt());
      assertThat(run.get("discardedBytes").asLong())
          .isEqualTo(sum(rows, row -> row[2].equals("discard")));
      assertThat(run.get("amplification").asDouble())
          .isEqualTo(total / run.get("programBytes").asDouble());
      assertThat(run.at("/modelledFlash/nandBytes").asLong()).isGreaterThanOrEqualTo(total);
      assertThat(run.get("latencies").findValuesAsText("operation")).contains("write", "fsync");
    }
    // The table that was prepared beforehand is not counted.
    assertThat(runs.at("/1/written/dataBytes")).isEqualTo(runs.at("/1/programBytes"));
    assertThat(runs.at("/3/programBytes").asLong()).isEqualTo(16 << 20);
    assertThat(runs.at("/3/discardedBytes").asLong()).isGreaterThan(8 << 20);
  }

  @Test
  void theSeedDecidesTheWorkload() throws Exception {
    List<Long> bytes = new ArrayList<>();
    for (int seed : List.of(5, 5, 6)) {
      Outcome outcome =
          box.fxfs("bench", "--size=16M", "--workload=small", "--seed", seed, "--json");
      bytes.add(outcome.json().at("/runs/0/programBytes").asLong());
    }
    assertThat(bytes.get(0)).isEqualTo(bytes.get(1)).isNotEqualTo(bytes.get(2));
  }

  @Test
  void aCommandIsMeasuredThroughToTheUnmountAndInfoCountsAlongLive() throws Exception {
    Sandbox.assumeFuse();
    Files.writeString(
        box.path("job"),
        """
        #!/bin/sh -e
        fxfs info --json . >"$OLDPWD/before"
        dd if=/dev/urandom of=synced bs=1M count=2 conv=fsync status=none
        fxfs info --json . >"$OLDPWD/after"
        head -c 1048576 /dev/urandom >unsynced
        echo "said $1"
        """);
    Outcome outcome = sh("chmod +x job; fxfs bench --size 32M --json -- ./job --debug");
    assertThat(outcome.err()).isEqualTo("said --debug\n");
    assertThat(outcome.status()).isZero();
    ObjectMapper json = new ObjectMapper();
    JsonNode run = json.readTree(outcome.out()).at("/runs/0");
    JsonNode before = json.readTree(box.path("before").toFile()).get("written");
    JsonNode after = json.readTree(box.path("after").toFile()).get("written");
    assertThat(run.get("programBytes").asLong()).isEqualTo(3 << 20);
    assertThat(run.at("/written/dataBytes").asLong()).isEqualTo(3 << 20);
    assertThat(run.at("/written/superblockBytes").asLong()).isPositive();
    assertThat(after.get("dataBytes").asLong() - before.get("dataBytes").asLong())
        .isEqualTo(2 << 20);
    for (String counter : List.of("journalBytes", "flushes")) {
      assertThat(after.get(counter).asLong() - before.get(counter).asLong())
          .isBetween(1L, run.get("written").get(counter).asLong());
    }
    assertThat(run.get("written").properties())
        .extracting(Map.Entry::getKey)
        .containsExactlyElementsOf(after.properties().stream().map(Map.Entry::getKey).toList());
  }

  @Test
  void thePageNeedsNothingElseAndShowsACommandAsText() throws Exception {
    Sandbox.assumeFuse();
    String table =
        sh("fxfs bench --size 16M --report a/b -- sh -c 'echo 1 >f' '<script src=\"x\">%s&'").ok();
    assertThat(table).contains("amplification", "compaction", "p99", "modelled", "a/b/index.html");
    assertThat(Files.readString(box.path("a/b/index.html")))
        .contains("<svg", "modelled", "&lt;script src=&quot;x&quot;&gt;%s&amp;")
        .doesNotContain("<script", "<link", "<img", "href", "url(", "NaN", "Infinity");
  }

  @Test
  void aCommandThatFailsGivesNoFigures() throws Exception {
    Sandbox.assumeFuse();
    sh("fxfs bench --size 16M --trace t.csv --report out -- sh -c 'exit 3'").refused(1, "status 3");
    assertThat(box.path("t.csv")).doesNotExist();
    assertThat(box.path("out")).doesNotExist();
  }

  @Test
  void aCommandThatLeavesTheMountInUseGivesNoFigures() throws Exception {
    Sandbox.assumeFuse();
    Outcome outcome = sh("fxfs bench --size 16M -- sh -c 'sleep 60 & echo $! >\"$OLDPWD/pid\"'");
    box.sh("kill $(<pid)").ok();
    assertThat(outcome.status()).isEqualTo(1);
    assertThat(outcome.out()).isEmpty();
    assertThat(outcome.err()).containsPattern("fxfs: command on fxfs: .*(in use|busy)");
  }

  @Test
  void theKernelsFileSystemGetsTheSameCallsAndShowsOnlyTotals() throws Exception {
    assumeLoopDevices();
    JsonNode runs =
        sh("fxfs bench --size 32M --workload large --against ext4 --json").json().get("runs");
    assertThat(runs.findValuesAsText("fileSystem")).containsExactly("fxfs", "ext4");
    JsonNode ext4 = runs.get(1);
    assertThat(ext4.get("programBytes")).isEqualTo(runs.at("/0/programBytes"));
    assertThat(ext4.get("amplification").asDouble()).isBetween(1.0, 1.05);
    assertThat(ext4.at("/written/flushes").asLong()).isGreaterThanOrEqualTo(8);
    assertThat(ext4.at("/written/journalBytes").isNull()).isTrue();
    assertThat(ext4.get("modelledFlash").isNull()).isTrue();
  }

  @Test
  void withoutRootItMeasuresFxfsAloneAndSaysSo() throws Exception {
    Sandbox.assumeRoot();
    box.openToAllUsers();
    Outcome outcome =
        sh(
            "setpriv --reuid 65534 --regid 65534 --clear-groups fxfs bench --size 16M --workload"
                + " log --against ext4");
    assertThat(outcome.status()).as(outcome.toString()).isZero();
    assertThat(outcome.err()).hasLineCount(1).contains("needs root");
    assertThat(outcome.out()).containsPattern("log +fxfs").doesNotContainPattern("log +ext4");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "--size 1G --workload aged",
        "--size 16M -- sh -c 'exec 3>f; touch \"$OLDPWD/busy\"; sleep 300'",
        "--size 16M --against ext4 -- sh -c 'exec 3>f; test -d lost+found || exit 0; touch"
            + " \"$OLDPWD/busy\"; sleep 300'"
      })
  void anInterruptLeavesNothingBehind(String arguments) throws Exception {
    boolean mounts = arguments.contains("busy");
    if (mounts) {
      Sandbox.assumeFuse();
    }
    if (arguments.contains("--against")) {
      assumeLoopDevices();
    }
    Sandbox.Job job =
        box.start("mkdir tmp; TMPDIR=$PWD/tmp exec fxfs bench --trace t.csv " + arguments);
    String sign = mounts ? "test -e busy" : "test -e tmp/*/recording";
    box.sh("until " + sign + "; do kill -0 $1; sleep 0.05; done; kill -INT $1", job.process().pid())
        .ok();
    Outcome outcome = job.await();
    assertThat(outcome.status()).as(outcome.toString()).isEqualTo(130);
    assertThat(outcome.out()).isEmpty();
    assertThat(box.path("t.csv")).doesNotExist();
    assertNothingIsLeft();
  }

  @Test
  void badInputIsRefusedBeforeAnythingRuns() throws Exception {
    Path file = Files.writeString(box.path("file"), "mine");
    box.fxfs("bench", file).refused(2, "makes its own device");
    box.fxfs("bench", "log", "--", "true").refused(2, "--workload");
    box.fxfs("bench", "--workload", "l").refused(2, "log, large-files");
    box.fxfs("bench", "--against", "ext4,,xfs").refused(2, "btrfs");
    box.fxfs("bench", "--size", "1M").refused(2, "16 MiB");
    box.fxfs("bench", "--size", "2T").refused(2, "1 TiB");
    box.fxfs("bench", "--fill", "100%").refused(2, "--fill", "1 to 99");
    box.fxfs("bench", "--spare", "NaN").refused(2, "--spare");
    box.fxfs("bench", "--erase-block", "1000").refused(2, "multiple of 4K");
    box.fxfs("bench", "-o", "ro").refused(2, "read-only");
    box.fxfs("bench", "--report", file).refused(1, "is not a directory");
    box.fxfs("bench", "--trace", box.path("")).refused(1, "is a directory");
    box.fxfs("bench", "--size=16M", "--", "echo 1 >f").refused(1, "sh -c");
    assertThat(file).hasContent("mine");
  }
}
