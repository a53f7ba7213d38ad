package dev.fxfs.internal.cluster.tikv;

import static dev.fxfs.internal.cluster.kv.Text.all;
import static dev.fxfs.internal.cluster.kv.Text.bytes;
import static dev.fxfs.internal.cluster.kv.Text.put;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.Text;
import dev.fxfs.internal.cluster.rpc.Faults;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.tikv.common.BytePairWrapper;
import org.tikv.common.TiConfiguration;
import org.tikv.common.TiSession;
import org.tikv.common.util.ConcreteBackOffer;
import org.tikv.kvproto.Kvrpcpb;
import org.tikv.txn.TwoPhaseCommitter;

/**
 * The stand-in and the back end were written together, and could share a misreading of the
 * protocol. The TiKV client's own committer, reader and lock resolver could not.
 */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class TikvClientInteropTest {
  private static final int PATIENCE_MILLIS = 120_000;

  private final TikvStandIn cluster = TikvStandIn.start();
  private final ClusterUrl url = cluster.url("n");
  private final KvStore store = cluster.open(url);
  private TiSession session;

  @BeforeEach
  void connect() {
    cluster.split(url, bytes("m"));
    TiConfiguration settings = TiConfiguration.createDefault(url.endpoints().get(0).toString());
    settings.setTimeout(PATIENCE_MILLIS);
    settings.setScanTimeout(PATIENCE_MILLIS);
    settings.setHostMapping(uri -> uri);
    settings.setEnableGrpcForward(false);
    session = TiSession.create(settings);
  }

  @AfterEach
  void stop() throws Exception {
    session.close();
    store.close();
    cluster.close();
  }

  @Test
  void weFinishWhatItsCommitterLeftHalfDone() throws Exception {
    try (TwoPhaseCommitter committer =
        new TwoPhaseCommitter(session, session.getTimestamp().getVersion())) {
      committer.prewritePrimaryKey(
          ConcreteBackOffer.newCustomBackOff(PATIENCE_MILLIS), key("a"), bytes("1"));
      committer.prewriteSecondaryKeys(
          key("a"), List.of(new BytePairWrapper(key("z"), bytes("2"))).iterator(), PATIENCE_MILLIS);
      committer.commitPrimaryKey(
          ConcreteBackOffer.newCustomBackOff(PATIENCE_MILLIS),
          key("a"),
          session.getTimestamp().getVersion());
    }
    assertThat(cluster.lockCount()).isEqualTo(1);
    assertThat(all(store.begin())).containsExactly("a=1", "z=2");
  }

  @Test
  void itsReaderFinishesWhatWeLeftHalfDone() {
    cluster
        .faults()
        .always(
            request ->
                request instanceof Kvrpcpb.CommitRequest commit
                    && commit.getKeys(0).toStringUtf8().endsWith("z"),
            Faults.LOSE_REQUEST);
    put(store, "a", "1", "z", "2");
    assertThat(cluster.lockCount()).isEqualTo(1);
    assertThat(session.createSnapshot().batchGet(PATIENCE_MILLIS, List.of(key("a"), key("z"))))
        .extracting(pair -> Text.text(pair.getValue()))
        .containsExactlyInAnyOrder("1", "2");
    assertThat(cluster.lockCount()).isZero();
  }

  private byte[] key(String key) {
    return KvKeys.concat(url.keyPrefix(), bytes(key));
  }
}
