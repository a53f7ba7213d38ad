package dev.fxfs.internal.cluster.tikv;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static dev.fxfs.internal.cluster.kv.Text.add;
import static dev.fxfs.internal.cluster.kv.Text.all;
import static dev.fxfs.internal.cluster.kv.Text.bytes;
import static dev.fxfs.internal.cluster.kv.Text.get;
import static dev.fxfs.internal.cluster.kv.Text.put;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.cluster.kv.Bank;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.cluster.rpc.Faults;
import dev.fxfs.internal.cluster.rpc.Loopback;
import dev.fxfs.internal.device.ErrorCode;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.tikv.kvproto.Kvrpcpb;
import org.tikv.kvproto.Kvrpcpb.CommitRequest;
import org.tikv.kvproto.Kvrpcpb.CommitResponse;
import org.tikv.kvproto.Kvrpcpb.PrewriteRequest;
import org.tikv.kvproto.Pdpb;
import org.tikv.shade.com.google.protobuf.ByteString;

/** Each step of the two-phase commit, cut or raced. Keys "a" and "z" lie in different regions. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class TikvFaultsTest {
  private static final Predicate<Object> COMMIT = CommitRequest.class::isInstance;
  private static final Predicate<Object> PREWRITE = PrewriteRequest.class::isInstance;
  private static final Duration PAST_EXPIRY = Duration.ofMinutes(10);

  private final TikvStandIn cluster = TikvStandIn.start();
  private final Faults faults = cluster.faults();
  private final ClusterUrl url = cluster.url("n");

  /** Checks every snapshot against the safe point, as if all were old. */
  private final KvStore store =
      new KvStore(TikvDriver.connect(url, TlsFiles.NONE, Duration.ZERO), url);

  private final KvStore other = cluster.open(url);

  @BeforeEach
  void split() {
    cluster.split(url, bytes("m"));
  }

  @AfterEach
  void stop() {
    store.close();
    other.close();
    cluster.close();
  }

  @Test
  void lostRepliesAndASplitBetweenTheRepeatsApplyACommitOnce() {
    faults.once(PREWRITE, Faults.LOSE_REPLY);
    faults.once(
        COMMIT,
        handle -> {
          handle.get();
          cluster.split(url, bytes("b"));
          cluster.moveLeaders();
          other.run(transaction -> add(transaction, "a", 10));
          throw Faults.lost();
        });
    store.run(transaction -> Stream.of("a", "c", "z").forEach(key -> add(transaction, key, 1)));
    assertThat(all(other.begin())).containsExactly("a=11", "c=1", "z=1");
    assertThat(store.stats().conflicts()).isZero();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aClientThatDiesWhileCommittingLeavesAllOrNothing(boolean primaryCommitted) {
    dieWhileCommitting(primaryCommitted);
    cluster.advanceClock(primaryCommitted ? Duration.ZERO : PAST_EXPIRY);
    assertThat(get(other, "z")).isEqualTo(primaryCommitted ? "1" : null);
    assertThat(get(other, "a")).isEqualTo(primaryCommitted ? "1" : null);
    assertThat(cluster.lockCount()).isZero();
  }

  @Test
  void aWriterClearsTheLocksOfOneThatDied() {
    dieWhileCommitting(false);
    cluster.advanceClock(PAST_EXPIRY);
    put(other, "z", "2");
    assertThat(all(other.begin())).containsExactly("z=2");
  }

  @Test
  void aCommitWhoseLocksExpiredRunsAgain() {
    faults.once(
        COMMIT,
        handle -> {
          cluster.advanceClock(PAST_EXPIRY);
          assertThat(get(other, "z")).isNull();
          return handle.get();
        });
    store.run(this::addToBoth);
    assertThat(store.stats().conflicts()).isEqualTo(1);
    assertThat(all(other.begin())).containsExactly("a=1", "z=1");
  }

  @Test
  void aCommitTimeThatHasExpiredIsReplaced() {
    List<Long> times = new CopyOnWriteArrayList<>();
    Kvrpcpb.KeyError.Builder expired =
        Kvrpcpb.KeyError.newBuilder()
            .setCommitTsExpired(Kvrpcpb.CommitTsExpired.getDefaultInstance());
    faults.always(
        request ->
            request instanceof CommitRequest commit
                && times.add(commit.getCommitVersion())
                && times.size() == 1,
        handle -> CommitResponse.newBuilder().setError(expired).build());
    store.run(this::addToBoth);
    assertThat(times.get(1)).isGreaterThan(times.get(0));
    assertThat(times.subList(1, times.size())).containsOnly(times.get(1));
    assertThat(all(other.begin())).containsExactly("a=1", "z=1");
  }

  @Test
  void aConflictInTheSecondRegionUnlocksTheFirst() {
    KvTransaction loser = store.begin();
    addToBoth(loser);
    put(other, "z", "2");
    assertThatThrownBy(loser::commit).isInstanceOf(KvConflictException.class);
    assertThat(cluster.lockCount()).isZero();
  }

  @Test
  void aConflictAlsoUnlocksKeysWhoseReplyWasLost() {
    KvTransaction loser = store.begin();
    addToBoth(loser);
    put(other, "z", "2");
    faults.once(
        PREWRITE,
        handle -> {
          handle.get();
          cluster.change(state -> state.regions.merge(state.regions.all().get(0)));
          throw Faults.lost();
        });
    assertThatThrownBy(loser::commit).isInstanceOf(KvConflictException.class);
    assertThat(cluster.lockCount()).isZero();
  }

  @Test
  void anUpdateInOneRegionTakesFiveRequests() {
    put(other, "a", "1");
    long fewest = Long.MAX_VALUE;
    // The client also looks for its leader now and then.
    for (int i = 0; i < 3; i++) {
      long before = other.stats().requests();
      other.run(transaction -> add(transaction, "a", 1));
      fewest = Math.min(fewest, other.stats().requests() - before);
    }
    assertThat(fewest).isEqualTo(5);
  }

  @Test
  void aFullClusterSaysSoAndCanBeEmptied() {
    put(store, "a", "1", "z", "1");
    cluster.setFull(true);
    assertFails(ErrorCode.NO_SPACE, () -> put(store, "b", "2")).contains("the cluster is full");
    store.run(
        transaction -> {
          add(transaction, "a", 1);
          transaction.delete(bytes("z"));
        });
    assertThat(all(other.begin())).containsExactly("a=2");
  }

  @Test
  void collectingHistoryFirstFinishesWhatWasCommitted() throws Exception {
    dieWhileCommitting(true);
    put(other, "a", "2");
    KvTransaction old = store.begin();
    old.get(bytes("b"));
    put(other, "a", "3");
    assertThat(cluster.storedBytes()).isEqualTo(3);
    collectHistory();
    assertThat(cluster.storedBytes()).isEqualTo(2);
    assertThat(all(other.begin())).containsExactly("a=3", "z=1");
    assertThatThrownBy(() -> old.get(bytes("a"))).isInstanceOf(KvConflictException.class);
    assertThatThrownBy(() -> all(old)).isInstanceOf(KvConflictException.class);
  }

  @Test
  void collectingHistoryDoesNotTrustThePrimaryThatAPessimisticLockNames() {
    cluster.change(
        state -> {
          long start = state.nextTime();
          state.data.prewrite(foreignLock(start, Kvrpcpb.Op.PessimisticLock, "n", "given up"));
          state.data.prewrite(foreignLock(start, Kvrpcpb.Op.Put, "y", "y"));
          state.data.prewrite(foreignLock(start, Kvrpcpb.Op.Put, "z", "y"));
          state.data.commit(List.of(stored("y")), start, state.nextTime());
        });
    collectHistory();
    assertThat(all(other.begin())).containsExactly("y=1", "z=1");
  }

  @Test
  void aPlacementDriverThatIsStartingIsNotTakenForAnotherCluster() {
    Pdpb.GetMembersResponse.Builder starting = Pdpb.GetMembersResponse.newBuilder();
    starting.getHeaderBuilder().getErrorBuilder().setType(Pdpb.ErrorType.NOT_BOOTSTRAPPED);
    put(other, "a", "1");
    faults.once(Pdpb.GetMembersRequest.class::isInstance, handle -> starting.build());
    try (KvStore late = cluster.open(url)) {
      assertThat(get(late, "a")).isEqualTo("1");
    }
    assertThat(faults.struck()).isOne();
  }

  @Test
  void collectingHistoryKeepsWhatAnotherServiceNeeds() {
    put(other, "a", "1");
    cluster.change(state -> state.serviceSafePoint = state.nextTime());
    put(other, "a", "2");
    collectHistory();
    assertThat(cluster.storedBytes()).isEqualTo(2);
  }

  @Test
  void aConflictWhoseTraceWasCollectedIsStillFound() {
    put(other, "a", "1");
    KvTransaction old = store.begin();
    add(old, "a", 1);
    other.run(transaction -> transaction.delete(bytes("a")));
    collectHistory();
    assertThatThrownBy(old::commit).isInstanceOf(KvConflictException.class);
    assertThat(all(other.begin())).isEmpty();
  }

  @Test
  void aLostCommitWhoseRecordWasCollectedIsNotRunAgain() {
    faults.once(
        COMMIT,
        handle -> {
          handle.get();
          other.run(transaction -> add(transaction, "a", 10));
          cluster.change(
              state -> {
                state.safePoint = state.nextTime();
                state.data.collect(state.safePoint);
              });
          throw Faults.lost();
        });
    assertFails(ErrorCode.IO, () -> store.run(transaction -> add(transaction, "a", 1)))
        .contains("may or may not");
    assertThat(get(other, "a")).isEqualTo("11");
  }

  @Test
  void transfersSurviveSplitsMovesAndLosses() throws Exception {
    cluster.misbehave(0.08, 2);
    try (Bank bank = new Bank(store, other)) {
      while (cluster.regionCount() < 5 || faults.struck() < 40) {
        bank.awaitMoves(10);
      }
      bank.closeAndAudit();
    }
  }

  @Test
  void aUrlForTheWrongKindOfServerIsRefused() {
    assertFails(
            ErrorCode.INVALID,
            () -> cluster.open(Loopback.url(ClusterUrl.Scheme.TIKV, cluster.storeEndpoints(), "n")))
        .contains("is not a TiKV placement driver");
    assertFails(
            ErrorCode.INVALID,
            () -> cluster.open(Loopback.url(ClusterUrl.Scheme.ETCD, cluster.storeEndpoints(), "n")))
        .contains("is not etcd");
  }

  private void addToBoth(KvTransaction transaction) {
    add(transaction, "a", 1);
    add(transaction, "z", 1);
  }

  /** As TiDB leaves one. */
  private PrewriteRequest foreignLock(long start, Kvrpcpb.Op op, String key, String primary) {
    PrewriteRequest.Builder request =
        PrewriteRequest.newBuilder().setStartVersion(start).setPrimaryLock(stored(primary));
    request
        .addMutationsBuilder()
        .setOp(op)
        .setKey(stored(key))
        .setValue(ByteString.copyFromUtf8("1"));
    return request.build();
  }

  private ByteString stored(String key) {
    return ByteString.copyFrom(url.keyPrefix()).concat(ByteString.copyFromUtf8(key));
  }

  private void dieWhileCommitting(boolean primaryCommitted) {
    KvStore doomed = cluster.open(url);
    faults.once(
        COMMIT,
        handle -> {
          if (primaryCommitted) {
            handle.get();
          }
          doomed.close();
          throw Faults.lost();
        });
    assertFails(ErrorCode.IO, () -> doomed.run(this::addToBoth))
        .contains("may or may not have been applied");
    assertThat(cluster.lockCount()).isEqualTo(primaryCommitted ? 1 : 2);
  }

  /** Has a client with the gc option discard all history so far. */
  private void collectHistory() {
    cluster.advanceClock(Duration.ofHours(1));
    CompletableFuture<Object> advanced = new CompletableFuture<>();
    faults.once(
        Pdpb.UpdateGCSafePointRequest.class::isInstance,
        handle -> {
          advanced.complete(handle.get());
          return advanced.join();
        });
    KvStore collector = cluster.open(ClusterUrl.parse(url + "&gc=10m"));
    try {
      advanced.join();
    } finally {
      collector.close();
    }
  }
}
