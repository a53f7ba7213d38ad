package dev.fxfs.internal.tools.shared;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.rpc.MemberCluster;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import java.nio.channels.FileChannel;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;

/**
 * Adds the slower cases, and a mount {@code c} that is close-to-open and has a short time-out and
 * lease. It is stopped, cut off and killed.
 */
abstract class ThreeMountsSuite extends TwoMountsSuite {
  private static final Duration SHORT_TIMEOUT = Duration.ofSeconds(3);

  private Sandbox.Job serverOfC;

  ThreeMountsSuite(Supplier<MemberCluster> start) {
    super(start);
  }

  private long processOfC() throws Exception {
    if (serverOfC == null) {
      serverOfC =
          box.start(
              "exec fxfs mount -f -o consistency=close-to-open \"$1\" c",
              url.withTimeout(SHORT_TIMEOUT));
      awaitMount("c", serverOfC);
    }
    return serverOfC.process().pid();
  }

  @Test
  void appendsFromBothLoseNothing() throws Exception {
    python("append", "b");
  }

  @Test
  void aFileUnlinkedOnOneStaysOpenOnTheOther() throws Exception {
    python("unlinked", "b");
  }

  @Test
  void commandsTakeAMountPointOrSayThatTheyDoNotApply() throws Exception {
    box.sh("mkdir -p tree a/imported; echo text >tree/file").ok();
    box.fxfs("import", box.path("a"), box.path("tree"), "/imported").ok();
    assertThat(box.sh("cat b/imported/file").ok()).isEqualTo("text\n");
    assertThat(box.fxfs("info", box.path("b")).ok()).contains(url + "\n", box.path("a") + "\n");
    box.fxfs("import", url, box.path("b/imported"), "/copy").refused(1, "the target itself");
    box.fxfs("export", url, "/", box.path("b/imported")).refused(1, "the target itself");
    for (String command : List.of("scrub", "trim", "label", "mkfs")) {
      box.fxfs(command, box.path("a")).refused(1, "does not apply", url.toString());
    }
    box.fxfs("umount", url).refused(1, "several mounts");
  }

  @Test
  @Order(LATE + 1)
  void closeToOpenShowsWhatWasClosedAndMapsFiles() throws Exception {
    processOfC();
    python("close_to_open", "c");
  }

  @Test
  @Order(LATE + 2)
  void aStoppedMountCannotWriteUnderItsOldLock() throws Exception {
    python("stopped", "c", processOfC());
  }

  @Test
  @Order(LATE + 3)
  void withoutAQuorumCallsFailInTimeAndThenWorkAgain() throws Exception {
    processOfC();
    List.of(0, 1).forEach(cluster::kill);
    try {
      long began = System.nanoTime();
      Outcome outcome = box.sh("LC_ALL=C mkdir c/without");
      assertThat(outcome.err()).contains("Input/output error");
      assertThat(Duration.ofNanos(System.nanoTime() - began))
          .isBetween(SHORT_TIMEOUT, SHORT_TIMEOUT.multipliedBy(8));
    } finally {
      List.of(0, 1).forEach(cluster::restart);
    }
    String script =
        """
        until echo back >c/back; do sleep 0.1; done 2>/dev/null
        cat a/back b/back
        """;
    assertThat(box.sh(script).ok()).isEqualTo("back\nback\n");
  }

  @Test
  @Order(LATE + 4)
  void aKilledMountsLocksAndOrphansAreFreed() throws Exception {
    long process = processOfC();
    FileChannel inUse = FileChannel.open(box.path("c"));
    try (inUse) {
      box.fxfs("umount", box.path("c")).refused(1, "in use");
      python("killed", "c", process);
      box.fxfs("umount", box.path("c")).ok();
    }
    try (KvStore store = cluster.open(url)) {
      Sandbox.await("the orphan's blocks go", () -> !holdsBlockOf("orphan", store));
      assertThat(holdsBlockOf("named", store)).isTrue();
    }
  }

  private static boolean holdsBlockOf(String word, KvStore store) {
    return store
        .transact(t -> t.scan(new byte[] {0}, new byte[] {-1}, KvLimits.MAX_SCAN_ROWS))
        .stream()
        .anyMatch(entry -> new String(entry.value(), ISO_8859_1).contains(word.repeat(1000)));
  }
}
