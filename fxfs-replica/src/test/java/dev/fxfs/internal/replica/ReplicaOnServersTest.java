package dev.fxfs.internal.replica;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.etcd.EtcdCluster;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.cluster.tikv.TikvStandIn;
import java.util.Random;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;

/** The same code through each real client, while the servers misbehave. */
class ReplicaOnServersTest {
  @Test
  void etcdLosesItsLeaderInMidTransfer() {
    try (EtcdCluster cluster = EtcdCluster.start()) {
      sendAndRestore(cluster, () -> cluster.kill(cluster.leader()));
    }
  }

  @Test
  void tikvSplitsRegionsMovesLeadersAndLosesReplies() {
    try (TikvStandIn cluster = TikvStandIn.start()) {
      cluster.misbehave(0.03, 1);
      sendAndRestore(cluster, cluster::moveLeaders);
    }
  }

  private static void sendAndRestore(TestCluster cluster, Runnable upset) {
    try (KvStore store = cluster.open("a");
        Image image = Image.empty()) {
      Random random = new Random(1);
      image.change(random, 50);
      image.write("large", 0, Image.noise(5 << 20, 1));
      AtomicBoolean struck = new AtomicBoolean();
      TransferProgress strike =
          (done, total) -> {
            if (done > 2 << 20 && !struck.getAndSet(true)) {
              upset.run();
            }
          };
      new ReplicaSender(image.origin(), store).send(false, strike);
      image.change(random, 50);
      assertThat(image.send(store).full()).isFalse();
      assertThat(struck).isTrue();
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
      Contents.assertNoGarbage(store);
    }
  }
}
