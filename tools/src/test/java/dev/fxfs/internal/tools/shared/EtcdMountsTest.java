package dev.fxfs.internal.tools.shared;

import dev.fxfs.internal.cluster.etcd.EtcdCluster;

class EtcdMountsTest extends TwoMountsSuite {
  EtcdMountsTest() {
    super(EtcdCluster::start);
  }
}
