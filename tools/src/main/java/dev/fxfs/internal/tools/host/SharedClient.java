package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.shared.MountOptions;
import dev.fxfs.internal.shared.SharedBackend;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.util.Collections;
import java.util.List;

/** A shared file system that a mount or a command has open, with its connection and its lease. */
public final class SharedClient implements AutoCloseable {
  /** A pause of the JVM must not cost the lease. */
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
      Cluster cluster, CachePolicy policy, boolean readOnly, String purpose) {
    Duration lease = Collections.max(List.of(cluster.address().timeout(), SHORTEST_LEASE));
    MountOptions options = new MountOptions(policy, readOnly, lease, machine() + ":" + purpose);
    KvStore store = cluster.open();
    try {
      return new SharedClient(store, SharedBackend.open(store, options));
    } catch (RuntimeException | Error e) {
      store.close();
      throw e;
    }
  }

  /** From the kernel, since the JDK would ask a name server. */
  private static String machine() {
    try {
      return Files.readString(Path.of("/proc/sys/kernel/hostname")).strip();
    } catch (IOException hidden) {
      return "unknown";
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
