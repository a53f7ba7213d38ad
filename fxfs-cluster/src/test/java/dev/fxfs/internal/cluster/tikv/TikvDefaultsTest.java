package dev.fxfs.internal.cluster.tikv;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static dev.fxfs.internal.cluster.kv.Text.bytes;
import static dev.fxfs.internal.cluster.kv.Text.get;
import static dev.fxfs.internal.cluster.kv.Text.put;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.connect.Clusters;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.device.ErrorCode;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.tikv.kvproto.Kvrpcpb;
import org.tikv.shade.com.google.protobuf.ByteString;

/** What a client with no options does to a TiKV cluster, and to its other users. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class TikvDefaultsTest {
  private final TikvStandIn cluster = TikvStandIn.start();
  private final ClusterUrl url = cluster.url("n");
  private final KvStore store = cluster.open(url);

  @AfterEach
  void stop() {
    store.close();
    cluster.close();
  }

  @Test
  void deletingFreesSpaceTenMinutesLater() {
    put(store, "k", "12345");
    store.run(transaction -> transaction.delete(bytes("k")));

    connectAfter(Duration.ofMinutes(9));
    assertThat(cluster.storedBytes()).isEqualTo(5);

    cluster.advanceClock(Duration.ofMinutes(11));
    cluster.connectUntil(url, "the space", () -> cluster.storedBytes() == 0);
  }

  @ParameterizedTest
  @CsvSource({"a, true", "fxfs0, true", "table, true", "table, false"})
  void theSafePointStaysWhereAnotherProgramHasAKeyOrALock(String foreign, boolean committed) {
    cluster.split(url, bytes("m"));
    ByteString key = ByteString.copyFromUtf8(foreign);
    cluster.change(
        state -> {
          long start = state.nextTime();
          Kvrpcpb.PrewriteRequest.Builder write = Kvrpcpb.PrewriteRequest.newBuilder();
          write.addMutationsBuilder().setKey(key).setValue(key);
          state.data.prewrite(write.setPrimaryLock(key).setStartVersion(start).build());
          if (committed) {
            state.data.commit(List.of(key), start, state.nextTime());
          }
        });

    connectAfter(Duration.ofHours(1));

    assertThat(cluster.<Long>inspect(state -> state.safePoint)).isZero();
    assertThat(cluster.lockCount()).isEqualTo(committed ? 0 : 1);
  }

  @Test
  void aClientThatAsksForLongerHistoryKeepsItFromTheOthers() {
    put(store, "k", "1");
    put(store, "k", "2");
    cluster.connectUntil(
        ClusterUrl.parse(url + "&gc=24h"),
        "its safe point",
        () -> cluster.<Long>inspect(state -> state.safePoint) > 0);

    connectAfter(Duration.ofHours(1));

    assertThat(cluster.storedBytes()).isEqualTo(2);
  }

  @Test
  void aFullStoreThatHandsOverItsLeadershipIsNoFullCluster() {
    put(store, "k", "1");
    cluster.change(state -> state.fullMember = state.regions.all().get(0).leader());

    put(store, "k", "2");

    assertThat(get(store, "k")).isEqualTo("2");
  }

  @Test
  void aPlacementDriverIsNotTakenForEtcdUnlessTheNameIsStoredThereAlready() {
    ClusterUrl mistyped = ClusterUrl.parse(url.toString().replace("tikv://", "etcd://"));

    assertFails(ErrorCode.INVALID, () -> Clusters.open(mistyped, TlsFiles.NONE))
        .contains("placement driver", "tikv://");

    cluster.change(state -> state.embeddedEtcdKeys = 1);
    try (KvStore opened = Clusters.open(mistyped, TlsFiles.NONE)) {
      assertThat(opened.url()).isEqualTo(mistyped);
    }
  }

  @Test
  void aMemberThatHasNotStartedIsPassedOver() {
    cluster.change(state -> state.hasUnstartedMember = true);
    try (KvStore late = cluster.open(url)) {
      put(late, "k", "1");
      cluster.kill(cluster.leader());
      assertThat(get(late, "k")).isEqualTo("1");
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          Error(ApiVersionNotMatched { cmd: batch_get, storage_api_version: V1ttl }) | enable-ttl
          Error(InvalidKeyMode { cmd: batch_get, storage_api_version: V2 })          | api-version = 2
          Error(InvalidKeyRangeMode { cmd: scan, storage_api_version: V2 })          | api-version = 2
          """)
  void anotherApiVersionIsNamed(String error, String setting) {
    cluster.change(state -> state.apiError = error);
    assertFails(ErrorCode.INVALID, () -> get(store, "k")).contains(setting);
  }

  /** As a short command does. */
  private void connectAfter(Duration time) {
    cluster.advanceClock(time);
    cluster.open(url).close();
  }
}
