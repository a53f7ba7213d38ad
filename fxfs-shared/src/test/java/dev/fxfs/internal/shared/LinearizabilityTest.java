package dev.fxfs.internal.shared;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.etcd.EtcdCluster;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.cluster.tikv.TikvStandIn;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.Severity;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.s3.client.MemoryStorage;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Random calls from two mounts at once. {@code -Dfxfs.shared.calls} makes the histories longer. */
@Timeout(300)
class LinearizabilityTest {
  private static final int CALLS = Integer.getInteger("fxfs.shared.calls", 300);

  @Test
  void inMemoryWhileChecksAndRepairsRunAndFindNothing() {
    try (Mounts mounts = new Mounts(new MemoryCluster(), 4096)) {
      AtomicBoolean done = new AtomicBoolean();
      CompletableFuture<List<Finding>> findings =
          CompletableFuture.supplyAsync(
              () -> {
                List<Finding> found = new ArrayList<>();
                do {
                  found.addAll(
                      SharedCheck.run(mounts.store(), true, true, 4, mounts.connector())
                          .findings());
                } while (!done.get());
                return found;
              });
      try {
        check(mounts, Duration.ofMillis(200), 20 * CALLS, () -> {});
      } finally {
        done.set(true);
      }
      assertThat(findings.join()).allMatch(found -> found.severity() == Severity.NOTICE);
    }
  }

  @Test
  void onEtcdWhileItsLeaderIsKilled() {
    try (EtcdCluster cluster = EtcdCluster.start();
        Mounts mounts = new Mounts(cluster, 4096)) {
      check(mounts, SharedMountOptions.DEFAULT_LEASE, CALLS, () -> cluster.kill(cluster.leader()));
    }
  }

  /** The mounts take the cache lease from each other all the time, and use it for a few calls. */
  @Test
  void whileTheCacheLeaseChangesHands() {
    CacheLease.Timing timing =
        new CacheLease.Timing(Duration.ofMillis(30), Duration.ofMillis(60), 2, Clock.systemUTC());
    try (Mounts mounts = new Mounts(new MemoryCluster(), 4096)) {
      check(mounts, Mounts.LONG_LEASE, timing, 6 * CALLS, () -> {});
    }
    try (EtcdCluster cluster = EtcdCluster.start();
        Mounts mounts = new Mounts(cluster, 4096)) {
      check(mounts, Mounts.LONG_LEASE, timing, CALLS, () -> cluster.kill(cluster.leader()));
    }
  }

  @Test
  void fromTheThreadsOfOneMountThatHoldsTheCacheLease() {
    try (Mounts mounts = new Mounts(new MemoryCluster(), 4096)) {
      Vfs vfs = mounts.mount().vfs();
      check(List.of(vfs, vfs), 40 * CALLS, () -> {});
    }
  }

  /** The files reach 128 KiB, so they are too large to stay in the cluster. */
  @Test
  void whileDataMovesToObjectsWhichAreMergedAndDeleted() {
    MemoryStorage storage = new MemoryStorage();
    try (Mounts mounts = new Mounts(new MemoryCluster(), 16 << 10, storage)) {
      List<Vfs> both = List.of(mounts.mount().vfs(), mounts.mount().vfs());
      List<History.Client> clients = new ArrayList<>();
      for (VfsClient client : clientsOf(both, 32)) {
        clients.add(
            operation -> {
              // The background work runs beside the other clients' calls.
              if (operation.kind() == Operation.Kind.UNLINK) {
                mounts.settle();
              }
              return client.perform(operation);
            });
      }
      checkHistory(clients, 5 * CALLS, () -> {});
      assertThat(storage.requests())
          .filteredOn(each -> each.startsWith("DELETE"))
          .hasSizeGreaterThan(10);
    }
  }

  @Test
  void onTheStandInWhileRegionsSplitAndRepliesAreLost() {
    try (TikvStandIn cluster = TikvStandIn.start();
        Mounts mounts = new Mounts(cluster, 4096)) {
      cluster.misbehave(0.01, 1);
      check(mounts, SharedMountOptions.DEFAULT_LEASE, CALLS / 2, cluster::moveLeaders);
    }
  }

  private static void check(Mounts mounts, Duration lease, int calls, Runnable upset) {
    check(mounts, lease, CacheLease.Timing.DEFAULT, calls, upset);
  }

  private static void check(
      Mounts mounts, Duration lease, CacheLease.Timing timing, int calls, Runnable upset) {
    check(
        List.of(mounts.mount(lease, timing).vfs(), mounts.mount(lease, timing).vfs()),
        calls,
        upset);
  }

  private static void check(List<Vfs> both, int calls, Runnable upset) {
    checkHistory(clientsOf(both, 1), calls, upset);
  }

  private static List<VfsClient> clientsOf(List<Vfs> both, int scale) {
    return IntStream.range(0, 4).mapToObj(i -> new VfsClient(both.get(i % 2), scale)).toList();
  }

  private static void checkHistory(
      List<? extends History.Client> clients, int calls, Runnable upset) {
    AtomicInteger made = new AtomicInteger();
    History history =
        History.record(
            clients,
            calls,
            () -> {
              int count = made.incrementAndGet();
              if (count == calls / 2) {
                upset.run();
              }
              return count <= calls;
            });
    assertThat(history.events()).hasSize(calls).noneMatch(event -> event.result() == null);
    history.assertLinearizable();
  }
}
