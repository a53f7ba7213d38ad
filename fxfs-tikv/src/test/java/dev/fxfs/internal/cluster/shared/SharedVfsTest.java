package dev.fxfs.internal.cluster.shared;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.posix.VfsContract;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.CachePolicy;
import java.time.Clock;

/** The contract on a cluster in memory, which has etcd's limits. */
class SharedVfsTest extends VfsContract {
  private KvStore store;
  private SharedBackend backend;

  @Override
  protected Backend openBackend() {
    store = new MemoryCluster().open("a");
    SharedFileSystem.format(store, 64 << 10, "", 0, 0, Clock.systemUTC());
    backend =
        SharedBackend.open(
            store, new MountOptions(CachePolicy.STRICT, false, MountOptions.DEFAULT_LEASE, "test"));
    return backend;
  }

  @Override
  protected void awaitDeletions() {
    backend.settle();
  }

  @Override
  protected void closeBackend() {
    backend.close();
  }
}
