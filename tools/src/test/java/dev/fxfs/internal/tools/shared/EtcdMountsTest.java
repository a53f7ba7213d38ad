package dev.fxfs.internal.tools.shared;

import dev.fxfs.internal.cluster.etcd.EtcdCluster;

class EtcdMountsTest extends ThreeMountsSuite {
  EtcdMountsTest() {
    super(EtcdCluster::start);
  }
}
