package dev.fxfs.internal.cluster.etcd;

import dev.fxfs.internal.cluster.connect.Clusters;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.cluster.rpc.Faults;
import dev.fxfs.internal.cluster.rpc.Loopback;
import dev.fxfs.internal.cluster.rpc.TestServer;
import io.etcd.jetcd.api.KVGrpc;
import io.etcd.jetcd.api.LeaseGrpc;
import io.etcd.jetcd.api.TxnRequest;
import java.util.List;
import java.util.function.Predicate;
import org.tikv.shade.io.grpc.MethodDescriptor;

/** Passes requests on to a real etcd, so that {@link Faults} can lose or delay them. */
public final class EtcdRelay implements TestCluster {
  /** Matches a commit, or the voiding of one. */
  public static final Predicate<Object> WRITE =
      request -> request instanceof TxnRequest txn && txn.getCompareCount() > 0;

  private final Faults faults = new Faults();
  private final TestServer server =
      new TestServer(new Loopback().freeEndpoint(), TlsFiles.NONE, faults);

  /** Closing the relay leaves the cluster running. */
  public EtcdRelay(EtcdCluster cluster) {
    relay(cluster, KVGrpc.getRangeMethod());
    relay(cluster, KVGrpc.getTxnMethod());
    relay(cluster, LeaseGrpc.getLeaseGrantMethod());
    relay(cluster, LeaseGrpc.getLeaseRevokeMethod());
    server.start();
  }

  public Faults faults() {
    return faults;
  }

  @Override
  public ClusterUrl url(String name) {
    return Loopback.url(ClusterUrl.Scheme.ETCD, List.of(server.endpoint()), name);
  }

  @Override
  public KvStore open(ClusterUrl url) {
    return Clusters.open(url, TlsFiles.NONE);
  }

  @Override
  public void close() {
    server.stop();
  }

  private <Q, R> void relay(EtcdCluster cluster, MethodDescriptor<Q, R> method) {
    server.serve(method, request -> cluster.call(method, request));
  }
}
