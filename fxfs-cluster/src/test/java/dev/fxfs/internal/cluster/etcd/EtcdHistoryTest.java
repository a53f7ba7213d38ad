package dev.fxfs.internal.cluster.etcd;

import static dev.fxfs.internal.cluster.kv.Text.bytes;
import static dev.fxfs.internal.cluster.kv.Text.get;
import static dev.fxfs.internal.cluster.kv.Text.put;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import io.etcd.jetcd.api.DeleteRangeRequest;
import io.etcd.jetcd.api.KVGrpc;
import io.etcd.jetcd.api.LeaseGrpc;
import io.etcd.jetcd.api.LeaseRevokeRequest;
import io.etcd.jetcd.api.PutRequest;
import io.etcd.jetcd.api.RangeRequest;
import io.etcd.jetcd.api.RangeResponse;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.tikv.shade.com.google.protobuf.ByteString;

/** What clients with default options do to the history of a real etcd with default options. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class EtcdHistoryTest {
  @Test
  void oldVersionsGoOnceTheyHaveAgedAndNoKeyIsAnotherPrograms() {
    try (EtcdCluster cluster = EtcdCluster.start();
        KvStore store = cluster.open("n")) {
      put(store, "k", "1");
      KvTransaction old = store.begin();
      old.get(bytes("k"));
      put(store, "k", "2");

      cluster.connectUntil(cluster.url("other"), "the timer", () -> timer(cluster).getCount() > 0);
      cluster.open("other").close();
      assertThat(old.get(bytes("young"))).isNull();

      letTheTimerEnd(cluster);
      for (String foreign : List.of("/registry/pods", "fxfs0")) {
        ByteString key = ByteString.copyFromUtf8(foreign);
        cluster.call(KVGrpc.getPutMethod(), PutRequest.newBuilder().setKey(key).build());
        cluster.open("other").close();
        assertThat(old.get(bytes(foreign))).isNull();
        cluster.call(
            KVGrpc.getDeleteRangeMethod(), DeleteRangeRequest.newBuilder().setKey(key).build());
      }

      cluster.connectUntil(
          cluster.url("other"), "the next timer", () -> timer(cluster).getCount() > 0);
      assertThatThrownBy(() -> old.get(bytes("aged"))).isInstanceOf(KvConflictException.class);
      assertThat(get(store, "k")).isEqualTo("2");
    }
  }

  private static RangeResponse timer(EtcdCluster cluster) {
    return cluster.call(
        KVGrpc.getRangeMethod(),
        RangeRequest.newBuilder().setKey(ByteString.copyFromUtf8("fxfs/:history/timer")).build());
  }

  private static void letTheTimerEnd(EtcdCluster cluster) {
    long lease = timer(cluster).getKvs(0).getLease();
    cluster.call(
        LeaseGrpc.getLeaseRevokeMethod(), LeaseRevokeRequest.newBuilder().setID(lease).build());
  }
}
