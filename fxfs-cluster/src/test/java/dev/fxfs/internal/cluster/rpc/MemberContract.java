package dev.fxfs.internal.cluster.rpc;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static dev.fxfs.internal.cluster.kv.Text.add;
import static dev.fxfs.internal.cluster.kv.Text.get;
import static dev.fxfs.internal.cluster.kv.Text.put;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.connect.Clusters;
import dev.fxfs.internal.cluster.etcd.EtcdDriver;
import dev.fxfs.internal.cluster.kv.Bank;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.cluster.tikv.TikvDriver;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.assertj.core.api.AbstractStringAssert;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/**
 * What a client of three members must do when they die, or its TLS is wrong. All of it over TLS.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
public abstract class MemberContract {
  private Path directory;
  private MemberCluster cluster;

  protected abstract MemberCluster startWithTls(Path directory);

  @BeforeAll
  void start(@TempDir Path temporary) {
    directory = temporary;
    cluster = startWithTls(directory);
  }

  @AfterEach
  void restartAll() {
    IntStream.range(0, MemberCluster.MEMBERS).forEach(cluster::restart);
    for (Endpoint member : cluster.url("n").endpoints()) {
      try (Deadline deadline = new Deadline(Duration.ofMinutes(2))) {
        while (!serves(member)) {
          deadline.pauseAfter(member + " is not back");
        }
      }
    }
  }

  @AfterAll
  void stop() {
    if (cluster != null) {
      cluster.close();
    }
  }

  @Test
  void losingTheLeaderIsAPause() throws Exception {
    int leader = cluster.leader();
    List<Endpoint> leaderFirst = new ArrayList<>(cluster.url("n").endpoints());
    Collections.rotate(leaderFirst, -leader);
    ClusterUrl url = cluster.url(TestCluster.freshName());
    try (KvStore onLeader = cluster.open(Loopback.url(url.scheme(), leaderFirst, url.name()));
        KvStore other = cluster.open(url);
        Bank bank = new Bank(onLeader, other)) {
      bank.awaitMoves(10);
      cluster.kill(leader);
      bank.awaitMoves(20);
      bank.closeAndAudit();
      try (KvStore late = cluster.open(onLeader.url())) {
        assertThat(get(late, "moves0")).isNotNull().isEqualTo(get(other, "moves0"));
      }
    }
  }

  @Test
  void losingTheQuorumIsAnErrorInTimeUntilItIsBack() throws Exception {
    ClusterUrl url = cluster.url(TestCluster.freshName());
    try (KvStore patient = cluster.open(url);
        KvStore hasty = new KvStore(connect(url), url.withTimeout(Duration.ofSeconds(1)))) {
      put(patient, "n", "1");
      cluster.kill(0);
      cluster.kill(1);
      CompletableFuture<Void> waiting =
          CompletableFuture.runAsync(
              () -> patient.run(each -> add(each, "n", 1)), task -> new Thread(task).start());
      long start = System.nanoTime();
      assertFails(ErrorCode.IO, () -> get(hasty, "n"))
          .contains(hasty.url() + ": gave up after 1 s");
      assertThat(Duration.ofNanos(System.nanoTime() - start))
          .isBetween(Duration.ofMillis(990), Duration.ofSeconds(20));
      assertThat(waiting).isNotDone();
      restartAll();
      waiting.get();
      assertThat(getOnceBack(hasty)).isEqualTo("2");
    }
  }

  @Test
  void closingEndsACallThatWaitsForTheCluster() throws Exception {
    KvStore store = cluster.open(TestCluster.freshName());
    cluster.kill(1);
    cluster.kill(2);
    long before = store.stats().requests();
    CompletableFuture<Void> waiting =
        CompletableFuture.runAsync(
            () -> assertFails(ErrorCode.IO, () -> get(store, "k")).contains("closed"),
            task -> new Thread(task).start());
    while (store.stats().requests() == before) {
      Thread.sleep(10);
    }
    store.close();
    waiting.get(30, TimeUnit.SECONDS);
  }

  @Test
  void eachMistakeInTlsIsNamed() {
    TlsFiles good = cluster.tls();
    TlsFiles foreign = new Authority(directory).issue(cluster.url("n").endpoints().get(0).host());
    refusalOf(TlsFiles.NONE).contains("if it uses TLS, give --ca");
    refusalOf(new TlsFiles(good.ca(), null, null)).contains("--cert");
    refusalOf(new TlsFiles(good.ca(), foreign.certificate(), foreign.key())).contains("--cert");
    refusalOf(new TlsFiles(foreign.ca(), good.certificate(), good.key()))
        .contains("not from the authority in --ca");
  }

  private KvDriver connect(ClusterUrl url) {
    return url.scheme() == ClusterUrl.Scheme.ETCD
        ? EtcdDriver.connect(url, cluster.tls())
        : TikvDriver.connect(url, cluster.tls());
  }

  private AbstractStringAssert<?> refusalOf(TlsFiles tls) {
    return assertFails(ErrorCode.IO, () -> Clusters.open(cluster.url("n"), tls))
        .contains("cannot connect");
  }

  /** Its time-out is short for a busy machine, so it may take more than one call. */
  private static String getOnceBack(KvStore hasty) {
    try (Deadline deadline = new Deadline(Duration.ofMinutes(2))) {
      while (true) {
        try {
          return get(hasty, "n");
        } catch (FxfsException e) {
          deadline.pauseAfter(e.getMessage());
        }
      }
    }
  }

  private boolean serves(Endpoint member) {
    try (KvStore store =
        cluster.open(Loopback.url(cluster.url("n").scheme(), List.of(member), "n"))) {
      return get(store, "never written") == null;
    } catch (FxfsException e) {
      return false;
    }
  }
}
