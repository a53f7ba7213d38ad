package dev.fxfs.internal.cluster.tikv;

import dev.fxfs.internal.cluster.kv.KvContract;
import dev.fxfs.internal.cluster.kv.TestCluster;
import org.junit.jupiter.api.condition.EnabledIfEnvironmentVariable;

@EnabledIfEnvironmentVariable(named = RealTikv.VARIABLE, matches = ".+")
class RealTikvContractTest extends KvContract {
  @Override
  protected TestCluster start() {
    return new RealTikv();
  }
}
