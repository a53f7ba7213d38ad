package dev.fxfs.internal.shared;

import static dev.fxfs.internal.device.Failures.assertFails;
import static dev.fxfs.internal.shared.FileBytes.MIB;
import static dev.fxfs.internal.shared.FileBytes.create;
import static dev.fxfs.internal.shared.FileBytes.random;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.cluster.kv.NameDeletion;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.replica.Replica;
import dev.fxfs.internal.replica.ReplicaDeletion;
import dev.fxfs.internal.s3.client.MemoryStorage;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.time.ZoneOffset;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(60)
class SharedDeletionTest {
  private static final Duration LEASE = Duration.ofSeconds(1);

  private final MemoryCluster cluster = new MemoryCluster();
  private final MemoryStorage storage = new MemoryStorage();

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void itCanBeRunAgainAfterAnyCutAndLeavesOtherNamesAlone(boolean inCluster) {
    try (Mounts neighbour = new Mounts(cluster, 4096, storage)) {
      create(neighbour.mount(), "kept", random(1, 300_000));
      neighbour.unmountAll();
      Set<String> others = storage.contents().keySet();
      long otherBytes = cluster.storedBytes();
      int cuts = 0;
      for (boolean failed = true; failed; cuts++) {
        Mounts doomed = new Mounts(cluster, 4096, storage);
        create(doomed.mount(), "f", random(2, MIB));
        doomed.unmountAll();
        UUID uuid = SharedDeletion.inspect(doomed.store()).uuid();
        MemoryStorage faulty = storage.client().cutAfter(inCluster ? 1000 : cuts, true);
        cluster.cutAfterCommits(inCluster ? cuts : 1000, false);
        Throwable failure =
            catchThrowable(() -> SharedDeletion.delete(doomed.store(), uuid, url -> faulty));
        failed = failure != null;
        cluster.setReachable(true);
        cluster.cutAfterCommits(Long.MAX_VALUE / 2, false);
        if (failed) {
          if (cuts > 0) {
            assertThat(failure).hasMessageContaining("run 'fxfs destroy' again");
            assertPartlyDeleted(doomed);
          }
          SharedDeletion.delete(doomed.store(), uuid, url -> storage);
        }
        assertThat(storage.contents().keySet()).isEqualTo(others);
        assertThat(cluster.storedBytes()).isEqualTo(otherBytes);
      }
      assertThat(cuts).isGreaterThan(3);
    }
  }

  @Test
  void aReplicaWhoseDeletionWasCutSaysSoToo() {
    Mounts mounts = new Mounts(cluster);
    KvStore store = mounts.store();
    store.run(kv -> kv.put(KvKeys.head(), NameDeletion.newMark()));
    assertPartlyDeleted(mounts);
    assertThatThrownBy(() -> Replica.describe(store)).hasMessageContaining("partly deleted");

    ReplicaDeletion.delete(store);
    assertThat(cluster.storedBytes()).isZero();
  }

  private static void assertPartlyDeleted(Mounts mounts) {
    List<Runnable> commands =
        List.of(
            mounts::mount,
            () -> mounts.check(false),
            () -> SharedFileSystem.describe(mounts.store()),
            () -> SharedFileSystem.format(mounts.store(), 4096, "", 0, 0, Clock.systemUTC()));
    for (Runnable command : commands) {
      assertThatThrownBy(command::run).hasMessageContaining("partly deleted; 'fxfs destroy'");
    }
  }

  /** A read-only mount has no lease, so nothing waits for it. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aMountThatIsStoppedInACallDoesNotReadTheNamesNextFileSystem(boolean readOnly) {
    try (Mounts mounts = new Mounts(cluster)) {
      KvStore store = mounts.store();
      Intercepted link = new Intercepted(mounts.connect());
      Mounts.Client stopped = mounts.mount(link.store(Duration.ofSeconds(30)), LEASE, readOnly);
      stopped.backend().haltBackground();
      AtomicBoolean first = new AtomicBoolean(true);
      link.beforeEachRequest(
          () -> {
            if (first.getAndSet(false)) {
              SharedDeletion.delete(store, SharedFileSystem.describe(store).uuid(), url -> storage);
              SharedFileSystem.format(store, 4096, "", 0, 0, Clock.systemUTC());
              mounts.mount().files().make("secret");
            }
          });

      List<Runnable> reads =
          List.of(
              () -> stopped.vfs().getAttributes(Vfs.ROOT),
              () -> stopped.files().read("secret"),
              () -> stopped.vfs().list(Vfs.ROOT, 0, 9),
              stopped.vfs()::space);
      reads.forEach(read -> assertFails(ErrorCode.IO, read::run).contains("has been deleted"));
    }
  }

  @Test
  void aMountWhoseMachineHasSleptDoesNotReadItEither() {
    try (Mounts mounts = new Mounts(cluster)) {
      AtomicLong sleptMillis = new AtomicLong();
      InstantSource wall = () -> Instant.now().plusMillis(sleptMillis.get());
      CacheLease.Timing timing =
          new CacheLease.Timing(LEASE, LEASE, Integer.MAX_VALUE, wall.withZone(ZoneOffset.UTC));
      Mounts.Client asleep = mounts.mount(Mounts.LONG_LEASE, timing);
      KvStore store = mounts.store();
      mounts.endLeaseOf(asleep);
      SharedDeletion.delete(store, SharedFileSystem.describe(store).uuid(), url -> storage);
      SharedFileSystem.format(store, 4096, "", 0, 0, Clock.systemUTC());

      sleptMillis.set(Mounts.LONG_LEASE.toMillis());
      assertFails(ErrorCode.IO, () -> asleep.vfs().getAttributes(Vfs.ROOT)).contains("deleted");
    }
  }

  @Test
  void aLiveMountIsRefusedAndAStoppedOneCannotComeBack() {
    Mounts mounts = new Mounts(cluster);
    KvStore store = mounts.store();
    UUID uuid = SharedDeletion.inspect(store).uuid();
    Mounts.Client client = mounts.mount(LEASE);
    assertFails(ErrorCode.BUSY, () -> SharedDeletion.delete(store, uuid, url -> storage));
    client.files().make("f");
    client.backend().haltBackground();
    SharedDeletion.delete(store, uuid, url -> storage);
    assertThatThrownBy(client::lease).hasMessageContaining("has been deleted");
    assertThat(cluster.storedBytes()).isZero();

    SharedFileSystem.format(store, 4096, "", 0, 0, Clock.systemUTC());
    assertThatThrownBy(() -> client.files().make("g")).hasMessageContaining("has been deleted");
    assertFails(ErrorCode.BUSY, () -> SharedDeletion.delete(store, uuid, url -> storage));
    mounts.close();
  }

  @Test
  void endingASilentLeaseRecallsTheCacheThatHoldsItsFences() {
    try (Mounts mounts = new Mounts(cluster)) {
      CacheLease.Timing eager =
          new CacheLease.Timing(
              CacheLease.Timing.DEFAULT.term(), Duration.ZERO, 1, Clock.systemUTC());
      Mounts.Client holder = mounts.mount(LEASE, eager);
      holder.backend().haltBackground();
      for (int i = 0; i < 2 * MountLease.FENCES; i++) {
        holder.lease();
      }
      long ended = holder.lease();
      SharedDeletion.inspect(mounts.store());
      // This renews the cache lease, unless that has been recalled.
      holder.vfs().getAttributes(Vfs.ROOT);
      assertThat(holder.lease()).isNotEqualTo(ended);
    }
  }

  @Test
  void aStoppedMountLeavesTheTasksOfTheNamesNextFileSystemAlone() {
    try (Mounts mounts = new Mounts(cluster, 4096, storage)) {
      KvStore store = mounts.store();
      SharedDeletion.Found found = SharedDeletion.inspect(store);
      mounts.mount(LEASE).backend().haltBackground();
      SharedDeletion.delete(store, found.uuid(), url -> storage);
      SharedFileSystem.format(
          store, 4096, "", 0, 0, Clock.systemUTC(), found.storage(), url -> storage);
      KvRecords.run(store, records -> ObjectTask.ANYONES.write(records, KeyKind.REVIEW.key(5, 1)));
      KvRecords.run(store, records -> records.putNumber(KeyKind.CLEANUP.key(9), 0));
      mounts.unmountAll();
      assertThat(Stream.of(KeyKind.REVIEW, KeyKind.CLEANUP).map(mounts::count)).containsOnly(1L);
    }
  }

  @Test
  void aMountThatSlipsInKeepsTheFileSystem() {
    try (Mounts mounts = new Mounts(cluster)) {
      Intercepted slow = new Intercepted(mounts.connect());
      KvStore store = slow.store(Duration.ofSeconds(30));
      slow.beforeNextCommit(mounts::mount);
      UUID uuid = SharedDeletion.inspect(store).uuid();
      assertFails(ErrorCode.BUSY, () -> SharedDeletion.delete(store, uuid, url -> storage));
      mounts.mount().files().make("f");
    }
  }
}
