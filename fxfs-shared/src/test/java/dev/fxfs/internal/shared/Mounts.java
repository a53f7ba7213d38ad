package dev.fxfs.internal.shared;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.posix.PathClient;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.s3.client.MemoryStorage;
import dev.fxfs.internal.s3.client.S3Url;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Function;

/** A new file system and its mounts, in one process. Closing it ends them and checks it. */
final class Mounts implements AutoCloseable {
  /** Keeps the heartbeat out of a test's way. */
  static final Duration LONG_LEASE = Duration.ofHours(1);

  /** One mount, with a connection of its own. */
  record Client(KvStore store, SharedBackend backend, Vfs vfs, PathClient files) {
    long lease() {
      return backend.transact(BackendTransaction::lease);
    }
  }

  private final Function<ClusterUrl, KvStore> connect;
  private final StorageConnector connector;
  private final ClusterUrl url;
  private final KvStore store;
  private final List<Client> clients = new ArrayList<>();

  Mounts(TestCluster cluster, int blockBytes) {
    this(cluster, blockBytes, null);
  }

  /** With a storage, file data goes there. */
  Mounts(TestCluster cluster, int blockBytes, MemoryStorage storage) {
    connector = named -> storage;
    connect = cluster::open;
    url = cluster.url(TestCluster.freshName());
    store = cluster.open(url);
    SharedFileSystem.format(
        store,
        blockBytes,
        "",
        0,
        0,
        Clock.systemUTC(),
        storage == null ? null : S3Url.parse(storage.location()),
        connector);
  }

  Mounts(TestCluster cluster) {
    this(cluster, SharedFileSystem.DEFAULT_BLOCK_BYTES);
  }

  KvStore store() {
    return store;
  }

  Client mount() {
    return mount(LONG_LEASE);
  }

  Client mount(Duration lease) {
    return mount(connect.apply(url), lease, false);
  }

  /** Takes the connection over. */
  Client mount(KvStore own, Duration lease, boolean readOnly) {
    return mount(own, lease, readOnly, CacheLease.Timing.DEFAULT);
  }

  Client mount(Duration lease, CacheLease.Timing timing) {
    return mount(connect(), lease, false, timing);
  }

  KvStore connect() {
    return connect.apply(url);
  }

  Client mount(KvStore own, Duration lease, boolean readOnly, CacheLease.Timing timing) {
    return mount(own, lease, readOnly, timing, connector);
  }

  Client mount(KvStore own, MemoryStorage storage) {
    return mount(own, LONG_LEASE, false, CacheLease.Timing.DEFAULT, named -> storage);
  }

  StorageConnector connector() {
    return connector;
  }

  Report check(boolean data) {
    return SharedCheck.run(store, data, /* repair= */ false, connector);
  }

  private Client mount(
      KvStore own,
      Duration lease,
      boolean readOnly,
      CacheLease.Timing timing,
      StorageConnector storage) {
    String holder = "mount " + clients.size();
    SharedBackend backend =
        SharedBackend.open(
            own,
            new SharedMountOptions(CachePolicy.STRICT, readOnly, lease, holder),
            timing,
            storage);
    Vfs vfs = new Vfs(backend, Clock.systemUTC());
    clients.add(new Client(own, backend, vfs, new PathClient(vfs)));
    return clients.get(clients.size() - 1);
  }

  /** Does what another mount would on finding the client silent. */
  void endLeaseOf(Client client) {
    long id = client.lease();
    MountLease lease = KvRecords.transact(store, records -> MountLease.read(records, id));
    assertThat(LeaseMonitor.endIfSilent(store, lease)).isTrue();
  }

  /** Twice, because one mount's release makes another's deletion due. */
  void settle() {
    for (int round = 0; round < 2; round++) {
      clients.forEach(client -> client.backend().settle());
    }
  }

  long count(KeyKind kind) {
    AtomicLong count = new AtomicLong();
    KvRecords.forEachPage(
        store, kind.key(), kind.end(), 4096, true, page -> count.addAndGet(page.size()));
    return count.get();
  }

  void unmountAll() {
    for (Client client : clients) {
      client.vfs().locks().endWaits();
      client.backend().close();
      client.store().close();
    }
    clients.clear();
  }

  @Override
  public void close() {
    try (store) {
      unmountAll();
      Report report = check(true);
      assertThat(report.isClean()).as("%s", report).isTrue();
    }
  }

  static void await(String what, BooleanSupplier condition) {
    long end = System.nanoTime() + TimeUnit.SECONDS.toNanos(30);
    while (!condition.getAsBoolean()) {
      assertThat(System.nanoTime() - end).as(what).isNegative();
      LockSupport.parkNanos(2_000_000);
    }
  }
}
