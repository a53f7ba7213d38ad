package dev.fxfs.internal.cluster.tikv;

import dev.fxfs.internal.cluster.kv.KvContract;
import dev.fxfs.internal.cluster.kv.TestCluster;

/** With regions that split and move, and requests and replies that get lost, throughout. */
class StandInContractTest extends KvContract {
  @Override
  protected TestCluster start() {
    TikvStandIn cluster = TikvStandIn.start();
    cluster.misbehave(0.03, 1);
    return cluster;
  }
}
