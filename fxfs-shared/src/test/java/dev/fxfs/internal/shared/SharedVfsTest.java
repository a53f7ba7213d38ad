package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.etcd.EtcdCluster;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.cluster.tikv.TikvStandIn;
import dev.fxfs.internal.posix.SharingContract;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.s3.client.MemoryStorage;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;

/**
 * The contract on a cluster in memory, which has etcd's limits. With {@code
 * -Dfxfs.shared.cluster=etcd} or {@code tikv} it runs on real etcd or on the stand-in.
 */
class SharedVfsTest extends SharingContract {
  private static TestCluster servers;

  private Mounts mounts;
  private Mounts.Client first;

  @BeforeAll
  static void start() {
    servers =
        switch (System.getProperty("fxfs.shared.cluster", "memory")) {
          case "etcd" -> EtcdCluster.start();
          case "tikv" -> TikvStandIn.start();
          default -> null;
        };
  }

  @AfterAll
  static void stop() {
    if (servers != null) {
      servers.close();
    }
  }

  /** Null to keep all data in the cluster. */
  MemoryStorage newStorage() {
    return null;
  }

  @Override
  protected Backend openBackend() {
    mounts =
        new Mounts(
            servers == null ? new MemoryCluster() : servers,
            Integer.getInteger("fxfs.shared.block", 64 << 10),
            newStorage());
    first = mounts.mount();
    return first.backend();
  }

  @Override
  protected Backend openOtherBackend() {
    return mounts.mount().backend();
  }

  @Override
  public void loseLease() {
    mounts.endLeaseOf(first);
  }

  @Override
  protected void awaitDeletions() {
    mounts.settle();
  }

  @Override
  protected void closeBackend() {
    mounts.close();
  }
}
