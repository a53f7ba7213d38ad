package dev.fxfs.internal.cluster.rpc;

import dev.fxfs.internal.cluster.connect.Clusters;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.cluster.kv.TlsFiles;

/** A cluster of three members on loopback, which a test can kill and bring back. */
public interface MemberCluster extends TestCluster {
  int MEMBERS = 3;

  /** What a client needs in order to be let in. */
  TlsFiles tls();

  /** The member that leads, once there is one. */
  int leader();

  /** Ends a member without warning. */
  void kill(int member);

  /** Starts a member that was killed, with the data that it had. Does not wait for it. */
  void restart(int member);

  @Override
  default KvStore open(ClusterUrl url) {
    return Clusters.open(url, tls());
  }
}
