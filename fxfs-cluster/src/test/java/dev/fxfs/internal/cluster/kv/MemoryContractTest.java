package dev.fxfs.internal.cluster.kv;

class MemoryContractTest extends KvContract {
  @Override
  protected TestCluster start() {
    return new MemoryCluster();
  }
}
