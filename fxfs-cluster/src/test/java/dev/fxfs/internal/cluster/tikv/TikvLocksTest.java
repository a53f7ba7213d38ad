package dev.fxfs.internal.cluster.tikv;

import static dev.fxfs.internal.cluster.kv.Text.all;
import static dev.fxfs.internal.cluster.kv.Text.bytes;
import static dev.fxfs.internal.cluster.kv.Text.get;
import static dev.fxfs.internal.cluster.kv.Text.put;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.cluster.kv.Text;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.tikv.kvproto.Kvrpcpb;
import org.tikv.shade.com.google.protobuf.ByteString;

/** Other transactions' locks. Keys "a" and "z" lie in different regions. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class TikvLocksTest {
  private static final long LOCK_MILLIS = Duration.ofMinutes(5).toMillis();

  private final TikvStandIn cluster = TikvStandIn.start();
  private final ClusterUrl url = cluster.url("n").withTimeout(Duration.ofSeconds(20));
  private final KvStore store = cluster.open(url);
  private final long start = cluster.inspect(StandInState::nextTime);

  @BeforeEach
  void split() {
    cluster.split(url, bytes("m"));
  }

  @AfterEach
  void stop() {
    store.close();
    cluster.close();
  }

  @Test
  void aReaderPassesALiveCommitWhichThenComesAfterIt() {
    put(store, "a", "0", "z", "0");
    // The cluster's clock stands still, so the locks cannot expire on a busy machine.
    cluster.advanceClock(Duration.ofHours(-1));
    KvTransaction reader = store.begin();
    List<String> seen = new CopyOnWriteArrayList<>();
    cluster
        .faults()
        .once(
            Kvrpcpb.CommitRequest.class::isInstance,
            handle -> {
              seen.add(Text.text(reader.get(bytes("z"))));
              seen.addAll(all(reader));
              return handle.get();
            });

    put(store, "a", "1", "b", "1", "z", "1");

    assertThat(seen).containsExactly("0", "a=0", "z=0");
    assertThat(all(reader)).containsExactly("a=0", "z=0");
    assertThat(all(store.begin())).containsExactly("a=1", "b=1", "z=1");
    assertThat(store.stats().conflicts()).isZero();
  }

  /** As release 0.1.0 leaves one. */
  @Test
  void aReaderWaitsForALiveCommitThatCannotBePutOff() {
    lock("a", request -> request);
    lock("z", request -> request);
    long commitTime = cluster.inspect(StandInState::nextTime);
    cluster
        .faults()
        .once(
            Kvrpcpb.CheckTxnStatusRequest.class::isInstance,
            handle -> {
              Object alive = handle.get();
              cluster.change(state -> state.data.commit(List.of(stored("a")), start, commitTime));
              return alive;
            });
    assertThat(get(store, "z")).isEqualTo("1");
  }

  /** Such a commit stands once all its keys are locked, unless one lock says that it fell back. */
  @ParameterizedTest
  @CsvSource({"locked, true", "committed, true", "missing, false", "fellBack, false"})
  void aDeadAsyncCommitIsDecidedByItsSecondaryKeys(String last, boolean stands) {
    lockAsync("a", List.of(stored("b"), stored("z")), start + 1);
    lockAsync("b", List.of(), start + 1);
    if (last.equals("fellBack")) {
      lock("z", request -> request);
    } else if (!last.equals("missing")) {
      lockAsync("z", List.of(), start + 2);
    }
    if (last.equals("committed")) {
      cluster.change(state -> state.data.commit(List.of(stored("z")), start, start + 2));
    }
    cluster.advanceClock(Duration.ofHours(1));

    cluster.connectUntil(
        ClusterUrl.parse(url + "&gc=10m"),
        "a safe point past the locks",
        () -> cluster.<Long>inspect(state -> state.safePoint) > start);

    assertThat(cluster.lockCount()).isZero();
    assertThat(all(store.begin())).isEqualTo(stands ? List.of("a=1", "b=1", "z=1") : List.of());
  }

  @Test
  void aLiveAsyncCommitIsLeftToFinish() {
    lockAsync("a", List.of(stored("z")), start + 1);
    Predicate<Object> check = Kvrpcpb.CheckTxnStatusRequest.class::isInstance;
    cluster.faults().once(check, Supplier::get);
    cluster
        .faults()
        .once(
            check,
            handle -> {
              lockAsync("z", List.of(), start + 1);
              cluster.advanceClock(Duration.ofHours(1));
              return handle.get();
            });
    assertThat(get(store, "a")).isEqualTo("1");
  }

  private void lockAsync(String key, List<ByteString> secondaries, long minCommitTime) {
    lock(
        key,
        request ->
            request
                .setUseAsyncCommit(true)
                .addAllSecondaries(secondaries)
                .setMinCommitTs(minCommitTime));
  }

  private void lock(String key, UnaryOperator<Kvrpcpb.PrewriteRequest.Builder> more) {
    var request =
        Kvrpcpb.PrewriteRequest.newBuilder()
            .setStartVersion(start)
            .setPrimaryLock(stored("a"))
            .setLockTtl(LOCK_MILLIS);
    request.addMutationsBuilder().setKey(stored(key)).setValue(ByteString.copyFromUtf8("1"));
    cluster.change(state -> state.data.prewrite(more.apply(request).build()));
  }

  private ByteString stored(String key) {
    return ByteString.copyFrom(url.keyPrefix()).concat(ByteString.copyFromUtf8(key));
  }
}
