package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.shared.SharedBackend;
import dev.fxfs.internal.shared.SharedMountOptions;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.util.Collections;
import java.util.List;

/** A shared file system that a mount or a command has open, with its connection and its lease. */
public final class SharedClient implements AutoCloseable {
  /** Long enough that the lease does not expire during a pause of the JVM. */
  private static final Duration SHORTEST_LEASE = Duration.ofSeconds(2);

  private final KvStore store;
  private final SharedBackend backend;
  private final Vfs vfs;

  private SharedClient(KvStore store, SharedBackend backend) {
    this.store = store;
    this.backend = backend;
    this.vfs = new Vfs(backend, Clock.systemUTC());
  }

  /**
   * The lease lasts as long as the URL's time-out: both say how long a pause may be.
   *
   * @param purpose such as the mount point, for whoever lists the clients
   */
  public static SharedClient open(
      ClusterEndpoint cluster, CachePolicy policy, boolean readOnly, String purpose) {
    Duration lease = Collections.max(List.of(cluster.address().timeout(), SHORTEST_LEASE));
    // From the kernel, since the JDK would ask a name server.
    String machine = KernelFiles.read(Path.of("/proc/sys/kernel/hostname")).orElse("unknown");
    SharedMountOptions options =
        new SharedMountOptions(policy, readOnly, lease, machine + ":" + purpose);
    KvStore store = cluster.open();
    try {
      return new SharedClient(store, SharedBackend.open(store, options));
    } catch (RuntimeException | Error e) {
      store.close();
      throw e;
    }
  }

  public Vfs vfs() {
    return vfs;
  }

  @Override
  public void close() {
    try (store) {
      backend.close();
    }
  }
}
