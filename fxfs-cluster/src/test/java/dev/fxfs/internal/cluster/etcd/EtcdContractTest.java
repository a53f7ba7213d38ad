package dev.fxfs.internal.cluster.etcd;

import dev.fxfs.internal.cluster.kv.KvContract;
import dev.fxfs.internal.cluster.kv.TestCluster;

class EtcdContractTest extends KvContract {
  @Override
  protected TestCluster start() {
    return EtcdCluster.start();
  }
}
