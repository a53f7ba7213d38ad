package dev.fxfs.internal.tools.shared;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.shared.History;
import dev.fxfs.internal.shared.Operation;
import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.shared.TestNetwork.Machine;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Three strict mounts, etcd and an object store on seven machines, whose network fails in one way
 * after another. Under each fault the mounts make random calls, which must be linearizable, and run
 * SQLite writers, which must keep every committed row. The clock of the mount {@code c} is wrong by
 * days, and jumps.
 *
 * <p>{@code -Dfxfs.network.rounds=N} goes through the faults N times, moving them to other mounts.
 */
class SeveralMachinesTest {
  private static final int ROUNDS = Integer.getInteger("fxfs.network.rounds", 1);
  private static final Duration TIMEOUT = Duration.ofSeconds(10);

  /** The time-out of {@code c}, and so the length of its lease. */
  private static final Duration SHORT_TIMEOUT = Duration.ofSeconds(4);

  /** Long enough for an election. */
  private static final Duration BRIEF = Duration.ofSeconds(4);

  private static final Duration PAST_TIMEOUT = SHORT_TIMEOUT.multipliedBy(2);

  private record Mount(String name, Machine machine, Sandbox.Job server) {}

  private interface Fault {
    void begin() throws Exception;
  }

  @RegisterExtension final Sandbox box = new Sandbox();

  private final List<Mount> mounts = new ArrayList<>();
  private TestNetwork network;
  private NetworkServers servers;
  private int faults;

  @Test
  void callsAreLinearizableAndSqliteKeepsItsRowsWhileTheNetworkFails() throws Exception {
    start();
    for (int round = 0; round < ROUNDS; round++) {
      Mount first = mounts.get(round % 3);
      Mount last = mounts.get((round + 2) % 3);
      // The mount reaches only a leader that the other members replace.
      Machine leader = servers.awaitLeader();
      endure(first, BRIEF, () -> network.partition(leader, first.machine()));
      // The mount outlives its lease and its locks, while its clock goes back.
      endure(
          last,
          PAST_TIMEOUT,
          () -> {
            network.partition(last.machine());
            shiftClock(-faults);
          });
      // The mount's commits are applied, and it never hears of them.
      endure(
          null,
          PAST_TIMEOUT,
          () -> {
            network.dropTo(last.machine());
            network.partition(servers.objectStore());
          });
      endure(
          null,
          BRIEF,
          () -> {
            network.dropAtRandom(10);
            shiftClock(faults);
          });
    }
    box.sh("exec python3 -E -S writers.py check a b c").ok();
    assertThat(box.sh("find objects/bucket -type f -size +256k").ok()).isNotEmpty();
    mounts.forEach(mount -> mount.server().process().destroy());
    for (Mount mount : mounts) {
      mount.server().await().ok();
    }
    assertThat(box.log()).content().doesNotContain("\tat ");
    String url = servers.clusterUrl(Sandbox.LIMIT);
    assertThat(mounts.get(0).machine().sh("fxfs fsck --data \"$1\"", url).ok()).contains("clean");
  }

  private void start() throws Exception {
    Sandbox.assumeFuse();
    Sandbox.assumeProgram("python3");
    Sandbox.assumeProgram("faketime");
    try (InputStream script = getClass().getResourceAsStream("writers.py")) {
      Files.copy(script, box.path("writers.py"));
    }
    network = new TestNetwork(box);
    servers = new NetworkServers(box, network);
    Machine first = network.addMachine();
    servers.awaitLeader();
    first
        .sh(
            "fxfs mkfs --storage \"$2\" \"$1\"",
            servers.clusterUrl(Sandbox.LIMIT),
            servers.awaitStorageUrl())
        .ok();
    shiftClock(1);
    String skewed =
        """
        export FAKETIME_TIMESTAMP_FILE=$PWD/clock FAKETIME_NO_CACHE=1 FAKETIME_DISABLE_SHM=1
        export FAKETIME_DONT_FAKE_MONOTONIC=1 FAKETIME_FORCE_MONOTONIC_FIX=0 NO_FAKE_STAT=1
        export LD_PRELOAD=$(faketime -m -f +0 printenv LD_PRELOAD)
        """;
    // One at a time, so that each has the processors for its start within its time-out.
    mount("a", first, "", TIMEOUT);
    mount("b", network.addMachine(), "", TIMEOUT);
    mount("c", network.addMachine(), skewed, SHORT_TIMEOUT);
    box.sh("python3 -E -S writers.py create a; touch c/stamp").ok();
    assertThat(Files.getLastModifiedTime(box.path("a/stamp")).toInstant())
        .isAfter(Instant.now().plus(Duration.ofHours(23)));
  }

  private void mount(String name, Machine machine, String prelude, Duration timeout)
      throws Exception {
    Sandbox.Job job =
        machine.start(
            prelude + "mkdir $2; exec fxfs mount -f \"$1\" $2 2>>\"$FXFS_LOG\"",
            servers.clusterUrl(timeout),
            name);
    Sandbox.await(
        "the mount", () -> Mounts.find(box.path(name)).isPresent() || !job.process().isAlive());
    assertThat(job.process().isAlive()).as("the mount runs").isTrue();
    mounts.add(new Mount(name, machine, job));
  }

  /** Makes the clock of {@code c} wrong by this many days. */
  private void shiftClock(int days) throws IOException {
    Path next = Files.writeString(box.path("clock.next"), "%+dd\n".formatted(days));
    Files.move(next, box.path("clock"), StandardCopyOption.ATOMIC_MOVE);
  }

  /**
   * Runs the load through one fault, until every mount has committed a row after its end.
   *
   * @param busy is alone until the fault begins, so that it then has a cache and most likely the
   *     database's lock. With null, all mounts are at work by then
   */
  private void endure(Mount busy, Duration length, Fault fault) throws Exception {
    String directory = "history" + ++faults;
    Files.createDirectory(box.path("a/" + directory));
    List<MountClient> opened = new ArrayList<>();
    AtomicBoolean goOn = new AtomicBoolean(true);
    try {
      List<FallibleClient> clients = new ArrayList<>();
      for (Mount mount : mounts) {
        Object sizes = new Object();
        for (boolean changes : List.of(true, false)) {
          opened.add(new MountClient(box.path(mount.name()).resolve(directory), sizes));
          // A change that waits for the cluster would keep the busy mount's reads from its cache.
          clients.add(new FallibleClient(opened.get(opened.size() - 1), changes && mount != busy));
        }
      }
      FutureTask<History> calls =
          new FutureTask<>(() -> History.record(clients, faults, goOn::get));
      List<Sandbox.Job> writers = new ArrayList<>();
      if (busy != null) {
        fillCache(busy, opened.get(2 * mounts.indexOf(busy)));
        writers.add(startWriter(busy));
        awaitCommit(writers.get(0));
        fault.begin();
      }
      new Thread(calls).start();
      for (Mount mount : mounts) {
        if (mount != busy) {
          writers.add(startWriter(mount));
        }
      }
      if (busy == null) {
        awaitCommit(writers.get(0));
        fault.begin();
      }
      Thread.sleep(length.toMillis());
      network.heal();
      Files.createFile(box.path("healed" + faults));
      for (Sandbox.Job writer : writers) {
        writer.await().ok();
      }
      goOn.set(false);
      check(calls.get(Sandbox.LIMIT.toSeconds(), TimeUnit.SECONDS));
    } finally {
      goOn.set(false);
      for (MountClient client : opened) {
        client.close();
      }
    }
  }

  /** Reads until most reads need no packet. */
  private static void fillCache(Mount mount, MountClient client) throws Exception {
    FallibleClient reader = new FallibleClient(client, /* changes= */ false);
    Random random = new Random(0);
    int reads = 60;
    try (Deadline deadline = new Deadline(Sandbox.LIMIT)) {
      while (true) {
        long before = mount.machine().receivedPackets();
        Stream<Operation> next =
            Stream.generate(() -> Operation.random(random, "")).filter(FallibleClient::isRead);
        for (Operation read : next.limit(reads).toList()) {
          reader.perform(read);
        }
        if (mount.machine().receivedPackets() - before < reads / 2) {
          return;
        }
        deadline.pauseAfter(mount.name() + " does not answer from a cache");
      }
    }
  }

  private Sandbox.Job startWriter(Mount mount) throws IOException {
    return box.start("exec python3 -E -S writers.py write $1 $2 healed$2", mount.name(), faults);
  }

  private static void awaitCommit(Sandbox.Job writer) throws InterruptedException {
    Sandbox.await(
        "a first commit", () -> writer.out().toFile().length() > 0 || !writer.process().isAlive());
  }

  private static void check(History recorded) {
    List<History.Event> made =
        recorded.events().stream()
            .filter(event -> !FallibleClient.LEFT_OUT.equals(event.result()))
            .toList();
    assertThat(made).filteredOn(event -> Operation.OK.equals(event.result())).hasSizeGreaterThan(5);
    new History(made).assertLinearizable();
  }
}
