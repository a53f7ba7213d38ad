package dev.fxfs.internal.tools.replication;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.etcd.EtcdCluster;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.rpc.Faults;
import dev.fxfs.internal.cluster.rpc.MemberCluster;
import dev.fxfs.internal.cluster.tikv.TikvStandIn;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.replica.Replica;
import dev.fxfs.internal.replica.ReplicaInfo;
import dev.fxfs.internal.tools.Sandbox;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Predicate;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.tikv.kvproto.Kvrpcpb;

/** A mount replicates under load while the cluster fails, and is then lost with its image. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class DisasterTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void aReplicaInEtcdOutlivesAMemberTheMountAndTheImage() throws Exception {
    Sandbox.assumeFuse();
    try (EtcdCluster etcd = EtcdCluster.start()) {
      loseEverythingAndRestore(etcd, () -> {});
    }
  }

  @Test
  void soDoesOneInTikvThroughSplitsNewLeadersAndLostReplies() throws Exception {
    try (TikvStandIn tikv = TikvStandIn.start()) {
      tikv.misbehave(0.02, 1);
      loseEverythingAndRestore(
          tikv,
          () -> {
            tikv.moveLeaders();
            tikv.faults().once(Kvrpcpb.CommitRequest.class::isInstance, Faults.LOSE_REPLY);
          });
      assertThat(tikv.regionCount()).isGreaterThan(1);
      assertThat(tikv.faults().struck()).isPositive();
    }
  }

  private void loseEverythingAndRestore(MemberCluster cluster, Runnable trouble) throws Exception {
    ClusterUrl url = cluster.url("disaster");
    Sandbox.assumeLinux(6, 1, "O_TMPFILE");
    try (InputStream script = getClass().getResourceAsStream("history.py")) {
      Files.copy(script, box.path("history.py"));
    }
    Path image = box.format("256M", false);
    ProcessHandle server = box.mount(image, "-o", "replicate=" + url + ",noatime");
    Sandbox.Job load = box.start("python3 history.py load mnt $1", server.pid());
    int statesBeforeTheFault;
    try (KvStore store = cluster.open(url)) {
      int leader = cluster.leader();
      awaitReplica(store, ReplicaInfo::transferUnderWay);
      cluster.kill(leader);
      trouble.run();
      statesBeforeTheFault = Files.readAllLines(load.out()).size();
      // The first of these is the transfer that was struck, and the second began after it.
      long struck = Replica.describe(store).generation();
      awaitReplica(store, replica -> replica.generation() >= struck + 2);
    }
    Files.createFile(box.path("disaster"));
    List<String> history = load.await().ok().lines().toList();
    Sandbox.awaitEnd(server);
    box.clearKilledMount();
    Files.delete(image);

    box.fxfs("restore", url, image).ok();

    box.fxfs("fsck", "--data", image).ok();
    box.mount(image, "-o", "ro,noatime");
    String restored = box.sh("python3 history.py digest mnt").ok().strip();
    assertThat(history.lastIndexOf(restored))
        .as("the restored state's place among the %d that the volume had", history.size())
        .isGreaterThanOrEqualTo(statesBeforeTheFault - 1)
        .isGreaterThan(16);
  }

  private static void awaitReplica(KvStore store, Predicate<ReplicaInfo> wanted)
      throws InterruptedException {
    Sandbox.await(
        "the replica moves on",
        () -> {
          try {
            return wanted.test(Replica.describe(store));
          } catch (FxfsException e) {
            assertThat(e.code()).as(e.getMessage()).isEqualTo(ErrorCode.NOT_FOUND);
            return false;
          }
        });
  }
}
