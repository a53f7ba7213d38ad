package dev.fxfs.internal.tools.shared;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.rpc.MemberCluster;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.shared.History;
import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import java.io.InputStream;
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
 * time, so the cases share them, and those that break something come last. The mounts {@code a} and
 * {@code b} are strict.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
abstract class TwoMountsSuite {
  private static final int CALLS = Integer.getInteger("fxfs.shared.calls", 200);
  static final int LATE = Order.DEFAULT + 1;

  @RegisterExtension final Setting setting = new Setting();

  final Sandbox box = new Sandbox();
  private final Supplier<MemberCluster> start;
  MemberCluster cluster;
  ClusterUrl url;
  private Sandbox.Job serverOfB;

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
      url = cluster.url("shared").withTimeout(Duration.ofSeconds(12));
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

  void awaitMount(String name, Sandbox.Job server) throws Exception {
    Sandbox.await(
        "the mount", () -> Mounts.find(box.path(name)).isPresent() || !server.process().isAlive());
    assertThat(server.process().isAlive()).as(Files.readString(server.err())).isTrue();
  }

  /** Runs a case of the script in a new directory, through {@code a} and another mount. */
  String python(String name, String other, Object... more) throws Exception {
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
        git -C b/git fsck --strict --no-dangling
        git -C b/git show HEAD:numbers | cmp - <(seq 20000)
        """;
    assertThat(box.sh(script).ok()).isEmpty();
  }

  @Test
  void changesShowAtOnceThroughOpenDescriptors() throws Exception {
    python("visibility", "b");
  }

  @Test
  void sendfileAndCopiesSeeTheOtherMountsChangesAtOnce() throws Exception {
    python("calls_that_use_the_page_cache", "b");
  }

  @Test
  void appendsByAFlagOfTheCallLoseNothing() throws Exception {
    python("appends_by_a_flag_of_the_call", "b");
  }

  @Test
  void locksBlockTheOtherMountAndCanBeInterrupted() throws Exception {
    python("locks", "b");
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
    Object sizesOfA = new Object();
    Object sizesOfB = new Object();
    try (MountClient first = new MountClient(box.path("a/history"), sizesOfA);
        MountClient second = new MountClient(box.path("a/history"), sizesOfA);
        MountClient third = new MountClient(box.path("b/history"), sizesOfB);
        MountClient fourth = new MountClient(box.path("b/history"), sizesOfB)) {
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
