package dev.fxfs.internal.tools.shared;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.rpc.MemberCluster;
import dev.fxfs.internal.cluster.shared.History;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import java.io.InputStream;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Real mounts of one file system on a cluster of three members. Starting them takes most of the
 * time, so the cases share them, and those that break something come last.
 *
 * <p>The mounts {@code a} and {@code b} are strict. {@code c} is close-to-open, and has a short
 * time-out and lease.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
abstract class TwoMountsSuite {
  private static final Duration SHORT_TIMEOUT = Duration.ofSeconds(3);
  private static final int CALLS = Integer.getInteger("fxfs.shared.calls", 300);
  private static final int LATE = Order.DEFAULT + 1;

  @RegisterExtension final Setting setting = new Setting();

  private final Sandbox box = new Sandbox();
  private final Supplier<MemberCluster> start;
  private MemberCluster cluster;
  private ClusterUrl url;
  private Sandbox.Job serverOfB;
  private Sandbox.Job serverOfC;

  TwoMountsSuite(Supplier<MemberCluster> start) {
    this.start = start;
  }

  final class Setting implements BeforeAllCallback, AfterAllCallback {
    @Override
    public void beforeAll(ExtensionContext context) throws Exception {
      box.beforeEach(context);
      Sandbox.assumeFuse();
      Sandbox.assumeProgram("python3");
      try (InputStream script = getClass().getResourceAsStream("cases.py")) {
        Files.copy(script, box.path("cases.py"));
      }
      cluster = start.get();
      url = cluster.url("shared").withTimeout(Duration.ofSeconds(15));
      box.fxfs("mkfs", url).ok();
      box.sh("mkdir a b c").ok();
      serverOfB = box.start("exec fxfs mount -f -o consistency=strict \"$1\" b", url);
      box.sh("fxfs mount \"$1\" a", url).ok();
      awaitMount("b", serverOfB);
    }

    @Override
    public void afterAll(ExtensionContext context) throws Exception {
      try (MemberCluster started = cluster) {
        box.afterEach(context);
      }
    }
  }

  private void awaitMount(String name, Sandbox.Job server) throws Exception {
    Sandbox.await(
        "the mount", () -> Mounts.find(box.path(name)).isPresent() || !server.process().isAlive());
    assertThat(server.process().isAlive()).as(Files.readString(server.err())).isTrue();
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

  /** Runs a case of the script in a new directory, through {@code a} and another mount. */
  private String python(String name, String other, Object... more) throws Exception {
    String script = "mkdir a/$1; exec python3 -E -S cases.py $1 a/$1 $2/$1 $3";
    return box.sh(script, name, other, more.length == 0 ? "" : more[0]).ok();
  }

  @Test
  void sqliteWritersOnBothKeepEveryCommittedRow() throws Exception {
    python("sqlite", "b");
  }

  @Test
  void gitCommitsOnOneAndIsReadOnTheOther() throws Exception {
    Sandbox.assumeProgram("git");
    String script =
        """
        export HOME=$PWD GIT_CONFIG_NOSYSTEM=1
        git init -q --template= -b main a/git
        seq 20000 >a/git/numbers
        git -C a/git add numbers
        git -C a/git -c user.name=A -c user.email=a@example.org commit -qm 'from a'
        git -C b/git fsck --strict
        git -C b/git status --porcelain
        git -C b/git show HEAD:numbers | cmp - <(seq 20000)
        git -C b/git log --format=%s
        """;
    assertThat(box.sh(script).ok()).isEqualTo("from a\n");
  }

  @Test
  void changesShowAtOnceThroughOpenDescriptors() throws Exception {
    python("visibility", "b");
  }

  @Test
  void appendsFromBothLoseNothing() throws Exception {
    python("append", "b");
  }

  @Test
  void locksBlockTheOtherMountAndCanBeInterrupted() throws Exception {
    python("locks", "b");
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
  @Order(LATE)
  void randomCallsFromBothAreLinearizableWhileTheLeaderIsKilled() throws Exception {
    box.sh("mkdir a/history").ok();
    int leader = cluster.leader();
    AtomicInteger made = new AtomicInteger();
    BooleanSupplier goOn =
        () -> {
          int count = made.incrementAndGet();
          if (count == CALLS / 2) {
            cluster.kill(leader);
          }
          return count <= CALLS;
        };
    Object renames = new Object();
    try (MountClient first = new MountClient(box.path("a/history"), renames);
        MountClient second = new MountClient(box.path("a/history"), renames);
        MountClient third = new MountClient(box.path("b/history"), renames);
        MountClient fourth = new MountClient(box.path("b/history"), renames)) {
      History history = History.record(List.of(first, second, third, fourth), CALLS, goOn);
      assertThat(history.events()).hasSize(CALLS);
      history.assertLinearizable();
      assertThat(box.fxfs("fsck", "--data", box.path("b")).ok()).contains("clean");
    } finally {
      if (made.get() >= CALLS / 2) {
        cluster.restart(leader);
      }
    }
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

  @Test
  @Order(LATE + 5)
  void umountAndSigtermEndCleanlyAndFsckFindsNothing() throws Exception {
    box.fxfs("umount", box.path("a")).ok();
    serverOfB.process().destroy();
    Outcome ended = serverOfB.await();
    assertThat(ended.status()).as(ended.toString()).isZero();
    assertThat(ended.err()).contains("unmounted " + url).doesNotContain("\tat ");
    assertThat(Mounts.list()).noneMatch(mount -> mount.source().equals(url.toString()));
    assertThat(box.fxfs("fsck", "--data", url).ok()).contains("clean");
  }
}
