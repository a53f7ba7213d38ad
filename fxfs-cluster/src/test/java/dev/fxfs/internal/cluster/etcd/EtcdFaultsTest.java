package dev.fxfs.internal.cluster.etcd;

import static dev.fxfs.internal.cluster.etcd.EtcdRelay.WRITE;
import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static dev.fxfs.internal.cluster.kv.Text.add;
import static dev.fxfs.internal.cluster.kv.Text.bytes;
import static dev.fxfs.internal.cluster.kv.Text.get;
import static dev.fxfs.internal.cluster.kv.Text.put;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.cluster.kv.Bank;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.cluster.rpc.Faults;
import dev.fxfs.internal.cluster.rpc.Loopback;
import dev.fxfs.internal.device.ErrorCode;
import io.etcd.jetcd.api.CompactionRequest;
import io.etcd.jetcd.api.KVGrpc;
import io.etcd.jetcd.api.KeyValue;
import io.etcd.jetcd.api.LeaseGrpc;
import io.etcd.jetcd.api.LeaseRevokeRequest;
import io.etcd.jetcd.api.RangeRequest;
import io.etcd.jetcd.api.RangeResponse;
import io.etcd.jetcd.api.TxnResponse;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.tikv.shade.com.google.protobuf.ByteString;
import org.tikv.shade.io.grpc.Status;

/** Real etcd, behind a relay that loses and delays what the test picks. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class EtcdFaultsTest {
  private static EtcdCluster cluster;

  private final String name = TestCluster.freshName();
  private final EtcdRelay relay = new EtcdRelay(cluster);
  private final Faults faults = relay.faults();
  private final KvStore store = relay.open(name);
  private final KvStore direct = cluster.open(name);

  @BeforeAll
  static void start() {
    cluster = EtcdCluster.start();
  }

  @AfterAll
  static void stop() {
    if (cluster != null) {
      cluster.close();
    }
  }

  @AfterEach
  void disconnect() {
    store.close();
    direct.close();
    relay.close();
  }

  @Test
  void aCommitWhoseReplyIsLostCountsOnceEvenIfItsKeyHasChangedSince() {
    faults.once(
        WRITE,
        handle -> {
          handle.get();
          direct.run(other -> add(other, "n", 10));
          throw Faults.lost();
        });
    faults.once(WRITE, Faults.LOSE_REPLY);
    store.run(transaction -> add(transaction, "n", 1));
    assertThat(get(direct, "n")).isEqualTo("11");
    assertThat(faults.struck()).isEqualTo(2);
  }

  @Test
  void aCommitThatArrivesAfterItsRepeatIsTurnedAway() {
    AtomicReference<Supplier<Object>> delayed = new AtomicReference<>();
    faults.once(
        WRITE,
        handle -> {
          delayed.set(handle);
          throw Faults.lost();
        });
    faults.once(WRITE, Faults.LOSE_REPLY);
    store.run(transaction -> add(transaction, "n", 1));
    assertThat(get(direct, "n")).isEqualTo("1");
    // The key is missing again, as the delayed commit expects, so only the receipt can stop it.
    direct.run(other -> other.delete(bytes("n")));
    assertThat(((TxnResponse) delayed.get().get()).getSucceeded()).isFalse();
    assertThat(get(direct, "n")).isNull();
  }

  @Test
  void aCommitWhoseOutcomeIsUnknownSaysSoAndIsNotRunAgain() {
    ClusterUrl brief = store.url().withTimeout(Duration.ofSeconds(3));
    try (KvStore hasty = new KvStore(EtcdDriver.connect(store.url(), TlsFiles.NONE), brief)) {
      faults.once(WRITE, Faults.LOSE_REPLY);
      faults.always(WRITE, Faults.LOSE_REQUEST);
      assertFails(ErrorCode.IO, () -> hasty.run(transaction -> add(transaction, "n", 1)))
          .contains("may or may not have been applied", "after 3 s");
    }
    assertThat(get(direct, "n")).isEqualTo("1");
  }

  @Test
  void aReceiptThatExpiresBetweenCommitsIsReplaced() {
    put(store, "n", "1");
    expireReceipts();
    store.run(transaction -> add(transaction, "n", 1));
    assertThat(get(direct, "n")).isEqualTo("2");
  }

  @Test
  void aReceiptThatExpiresWithItsReplyLostLeavesTheCommitInDoubt() {
    for (int earlierCommits = 0; earlierCommits < 2; earlierCommits++) {
      if (earlierCommits > 0) {
        put(store, "other", "1");
      }
      faults.once(
          WRITE,
          handle -> {
            handle.get();
            expireReceipts();
            throw Faults.lost();
          });
      assertFails(ErrorCode.IO, () -> store.run(transaction -> add(transaction, "n", 1)))
          .contains("may or may not");
    }
    assertThat(get(direct, "n")).isEqualTo("2");
  }

  @Test
  void aCommitThatWasAppliedThoughEtcdSaysFullSucceeds() {
    faults.once(
        WRITE,
        handle -> {
          handle.get();
          throw Status.RESOURCE_EXHAUSTED
              .withDescription("etcdserver: mvcc: database space exceeded")
              .asRuntimeException();
        });
    store.run(transaction -> add(transaction, "n", 1));
    assertThat(get(direct, "n")).isEqualTo("1");
  }

  @Test
  void commitsShareOneReceiptAndClosingRemovesIt() {
    put(store, "n", "1");
    long before = store.stats().requests();
    store.run(transaction -> add(transaction, "n", 1));
    assertThat(store.stats().requests() - before).as("one read and one commit").isEqualTo(2);
    assertThat(receipts().getKvsList()).hasSize(1);
    store.close();
    assertThat(receipts().getKvsList()).isEmpty();
  }

  @Test
  void aCompactedSnapshotIsAConflict() {
    put(store, "k", "1");
    KvTransaction reader = store.begin();
    reader.get(bytes("k"));
    put(store, "k", "2");
    CompactionRequest.Builder all =
        CompactionRequest.newBuilder().setRevision(receipts().getHeader().getRevision());
    cluster.call(KVGrpc.getCompactMethod(), all.build());
    assertThatThrownBy(() -> reader.get(bytes("k"))).isInstanceOf(KvConflictException.class);
  }

  @Test
  void transfersSurviveRandomLosses() throws Exception {
    faults.loseAtRandom(0.1, 1);
    try (KvStore second = relay.open(name);
        Bank bank = new Bank(store, second)) {
      while (faults.struck() < 60) {
        bank.awaitMoves(10);
      }
      bank.closeAndAudit();
    }
  }

  @Test
  void aMemberThatHangsIsPassedOver() {
    put(direct, "n", "1");
    cluster.setFrozen(0, true);
    try {
      direct.run(transaction -> add(transaction, "n", 1));
      assertThat(get(direct, "n")).isEqualTo("2");
    } finally {
      cluster.setFrozen(0, false);
      put(direct, "thawed", "1");
    }
  }

  @Test
  void aTikvUrlForEtcdIsRefused() {
    ClusterUrl url = Loopback.url(ClusterUrl.Scheme.TIKV, direct.url().endpoints(), name);
    assertFails(ErrorCode.INVALID, () -> cluster.open(url))
        .contains("is not a TiKV placement driver");
  }

  @Test
  void aFullClusterSaysSoKeepsWhatItAcceptedAndCanBeRead() {
    try (EtcdCluster small = EtcdCluster.start("--quota-backend-bytes=" + (2 << 20));
        KvStore filler = small.open(name)) {
      AtomicInteger accepted = new AtomicInteger();
      String value = "v".repeat(256 << 10);
      assertFails(
              ErrorCode.NO_SPACE,
              () -> {
                for (; accepted.get() < 1000; accepted.incrementAndGet()) {
                  put(filler, "k" + accepted.get(), value);
                }
              })
          .contains("the cluster is full", "--quota-backend-bytes");
      assertThat(filler.begin().scanKeys(bytes("k"), bytes("l"), 1000))
          .isNotEmpty()
          .hasSize(accepted.get());
      try (KvStore late = small.open(name)) {
        assertThat(get(late, "k0")).isEqualTo(value);
        assertFails(ErrorCode.NO_SPACE, () -> put(late, "more", value));
      }

      List<Endpoint> mixed =
          List.of(direct.url().endpoints().get(0), filler.url().endpoints().get(0));
      assertFails(
              ErrorCode.INVALID,
              () -> cluster.open(Loopback.url(ClusterUrl.Scheme.ETCD, mixed, name)))
          .contains("different clusters");
    }
  }

  private RangeResponse receipts() {
    byte[] prefix = bytes("fxfs/" + name + ":receipt/");
    RangeRequest request =
        RangeRequest.newBuilder()
            .setKey(ByteString.copyFrom(prefix))
            .setRangeEnd(ByteString.copyFrom(KvKeys.endOf(prefix)))
            .build();
    return cluster.call(KVGrpc.getRangeMethod(), request);
  }

  private void expireReceipts() {
    List<KeyValue> receipts = receipts().getKvsList();
    assertThat(receipts).isNotEmpty();
    for (KeyValue receipt : receipts) {
      cluster.call(
          LeaseGrpc.getLeaseRevokeMethod(),
          LeaseRevokeRequest.newBuilder().setID(receipt.getLease()).build());
    }
  }
}
