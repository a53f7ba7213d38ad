package dev.fxfs.internal.shared;

import static dev.fxfs.internal.device.Failures.assertFails;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.cluster.tikv.TikvStandIn;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.OpenMode;
import dev.fxfs.internal.posix.PathClient;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileLock;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.SpaceUsage;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Mounts that die, and clusters that do not answer. */
@Timeout(60)
class LeaseTest {
  private static final Duration SHORT = Duration.ofMillis(300);
  private static final FileLock LOCK = FileLock.wholeFile(1, true);

  private final MemoryCluster cluster = new MemoryCluster();
  private final Mounts mounts = new Mounts(cluster);

  @AfterEach
  void close() {
    mounts.close();
  }

  @Test
  void aSilentMountLosesAllThatItHeldAndGoesOnUnderANewLease() {
    Mounts.Client dead = mounts.mount(SHORT);
    Mounts.Client alive = mounts.mount();
    dead.files().make("f", "open");
    long f = dead.files().id("f");
    dead.vfs().openFiles().open(dead.files().id("open"), OpenMode.READ);
    dead.vfs().createUnnamed(Vfs.ROOT, 0600, PathClient.OWNER);
    assertThat(dead.vfs().locks().tryLock(f, LOCK)).isTrue();
    alive.files().unlink("open");
    assertThat(alive.vfs().locks().tryLock(f, LOCK)).isFalse();
    long lease = dead.lease();

    dead.backend().haltBackground();
    // Only this mount checks the heartbeats in time, so the lease cannot have ended earlier.
    mounts.mount(SHORT);
    Mounts.await(
        "the cleanup", () -> mounts.count(KeyKind.INODE) == 2 && mounts.count(KeyKind.LEASE) == 2);
    assertThat(Stream.of(KeyKind.HANDLE, KeyKind.LOCKS, KeyKind.CLEANUP).map(mounts::count))
        .containsOnly(0L);
    assertThat(alive.vfs().locks().tryLock(f, LOCK)).isTrue();
    assertFails(ErrorCode.IO, () -> dead.files().write(f, 0, "x")).contains("lease");
    dead.vfs().locks().unlock(f, LOCK);
    dead.files().make("new");
    assertThat(dead.lease()).isNotEqualTo(lease);
  }

  @Test
  void theUsedSpaceIncludesWhatADeadMountNeverReported() {
    Mounts.Client dead = mounts.mount(SHORT);
    dead.backend().haltBackground();
    dead.files().make("f", "g");
    dead.files().write(dead.files().id("f"), 0, "x".repeat(100_000));
    SpaceUsage right = dead.vfs().space();
    Mounts.Client alive = mounts.mount(mounts.connect(), Mounts.LONG_LEASE, /* readOnly= */ true);
    assertThat(alive.vfs().space()).isNotEqualTo(right);

    mounts.mount(SHORT);
    Mounts.await("the recount", () -> alive.vfs().space().equals(right));
  }

  @Test
  void filesThatAreStillOpenAreHeldAgainUnderTheNewLease() {
    Mounts.Client client = mounts.mount(SHORT);
    Mounts.Client other = mounts.mount();
    long f = client.vfs().openFiles().create(Vfs.ROOT, Name.of("f"), 0600, PathClient.OWNER).id();
    long old = client.lease();
    Mounts.await(
        "the end",
        () ->
            LeaseMonitor.endIfSilent(
                mounts.store(),
                KvRecords.transact(mounts.store(), records -> MountLease.read(records, old))));
    byte[] handle = KeyKind.HANDLE.key(f, client.lease());
    Mounts.await(
        "the handle", () -> KvRecords.transact(mounts.store(), records -> records.exists(handle)));

    other.files().unlink("f");
    other.backend().settle();
    assertThat(client.vfs().getAttributes(f).links()).isZero();
  }

  @Test
  void anOutageOfSeveralLeasesCostsNoMountItsOwn() throws Exception {
    Duration term = Duration.ofSeconds(1);
    List<Mounts.Client> clients = List.of(mounts.mount(term), mounts.mount(term));
    List<Long> leases = clients.stream().map(Mounts.Client::lease).toList();
    awaitBeats(2);
    cluster.setReachable(false);
    assertFails(ErrorCode.IO, () -> clients.get(0).files().make("f"));
    Thread.sleep(2 * term.toMillis());
    cluster.setReachable(true);
    awaitBeats(2);

    clients.get(0).files().make("f");
    assertThat(clients.stream().map(Mounts.Client::lease)).isEqualTo(leases);
  }

  @Test
  void aPauseInWhichNothingFailsCountsAsOneCheck() throws Exception {
    Mounts.Client client = mounts.mount(SHORT);
    client.backend().haltBackground();
    long lease = client.lease();
    LeaseMonitor watch = new LeaseMonitor(mounts.store(), Duration.ofMillis(10), () -> {});
    watch.check(OwnLease.NONE);
    Thread.sleep(SHORT.toMillis() + 50);
    watch.check(OwnLease.NONE);
    assertThat(client.lease()).isEqualTo(lease);
  }

  @Test
  void callersWhoAreQueuedFailWithTheFirstAndNotOneAfterAnother() {
    Intercepted link = new Intercepted(cluster.open(mounts.store().url()));
    Mounts.Client client =
        mounts.mount(link.store(Duration.ofSeconds(30)), Mounts.LONG_LEASE, false);
    client.backend().haltBackground();
    client.files().make("f");
    long f = client.files().id("f");
    List<Thread> callers = new ArrayList<>();
    AtomicInteger requests = new AtomicInteger();
    AtomicInteger failures = new AtomicInteger();
    link.beforeEachRequest(
        () -> {
          requests.incrementAndGet();
          Mounts.await(
              "the queue",
              () ->
                  callers.stream()
                          .filter(each -> each != Thread.currentThread() && each.isAlive())
                          .filter(each -> LockSupport.getBlocker(each) != null)
                          .count()
                      == callers.size() - requests.get());
          throw new FxfsException(ErrorCode.IO, "gave up");
        });
    for (int i = 0; i < 4; i++) {
      callers.add(
          new Thread(
              () -> {
                assertFails(ErrorCode.IO, () -> client.files().write(f, 0, "x"))
                    .contains("gave up");
                failures.incrementAndGet();
              }));
    }
    callers.forEach(Thread::start);
    Mounts.await("the failures", () -> failures.get() == callers.size());
    assertThat(requests).hasValue(1);

    link.beforeEachRequest(() -> {});
    assertThat(client.files().write(f, 0, "x")).isOne();
  }

  @Test
  void anUnmountDoesNotWaitOutASilentCluster() {
    Intercepted link = new Intercepted(cluster.open(mounts.store().url()));
    Mounts.Client client =
        mounts.mount(link.store(Duration.ofSeconds(30)), Mounts.LONG_LEASE, false);
    AtomicBoolean thawed = new AtomicBoolean();
    link.beforeEachRequest(() -> Mounts.await("the thaw", thawed::get));
    long start = System.nanoTime();
    client.backend().close();
    assertThat(Duration.ofNanos(System.nanoTime() - start)).isLessThan(Duration.ofSeconds(10));
    assertFails(ErrorCode.IO, () -> client.files().stat("")).contains("closed");
    thawed.set(true);
    Mounts.await("the end of the lease", () -> mounts.count(KeyKind.LEASE) == 0);
  }

  @Test
  void anAppendWhoseReplyIsLostFailsAndIsAppliedAtMostOnce() {
    Mounts.Client client = mounts.mount();
    client.backend().haltBackground();
    client.files().make("f");
    long f = client.files().id("f");
    for (boolean applied : new boolean[] {true, false}) {
      cluster.cutAfterCommits(0, applied);
      assertFails(ErrorCode.IO, () -> client.vfs().openFiles().append(f, UTF_8.encode("+"), false));
      cluster.setReachable(true);
      assertThat(client.files().read("f")).isEqualTo("f+");
    }
  }

  @Test
  void aFullClusterCanStillBeMountedAndItsFilesOpened() {
    mounts.mount().files().make("f");
    mounts.unmountAll();
    cluster.setCapacityBytes(0);
    Mounts.Client client = mounts.mount();
    long f = client.vfs().openFiles().open(client.files().id("f"), OpenMode.READ).id();
    assertThat(client.files().read(f, 0)).isEqualTo("f");
    assertFails(ErrorCode.NO_SPACE, () -> client.files().make("g"));
    cluster.setCapacityBytes(Long.MAX_VALUE);
  }

  @Test
  void aNewMountOfANearlyFullTikvCanDeleteFiles() {
    try (TikvStandIn tikv = TikvStandIn.start();
        Mounts onTikv = new Mounts(tikv)) {
      onTikv.mount().files().make("f");
      onTikv.unmountAll();
      tikv.setFull(true);
      Mounts.Client client = onTikv.mount();
      assertFails(ErrorCode.NO_SPACE, () -> client.files().make("g"));
      client.files().unlink("f");
      onTikv.settle();
      assertThat(onTikv.count(KeyKind.INODE)).as("the root").isOne();
    }
  }

  @Test
  void aDeletionThatKeepsLosingCanRequestPriorityOnANearlyFullTikv() throws InterruptedException {
    try (TikvStandIn tikv = TikvStandIn.start();
        Mounts onTikv = new Mounts(tikv)) {
      PriorityRequests.Attempts attempts = new PriorityRequests(onTikv.store()).attempts();
      tikv.setFull(true);
      while (onTikv.count(KeyKind.PRIORITY) == 0) {
        Thread.sleep(50);
        attempts.noteConflict(Set.of(Vfs.ROOT));
      }
      assertFails(ErrorCode.NO_SPACE, () -> onTikv.mount().files().make("f"));
    }
  }

  @Test
  void aMountThatWakesToANewerFormatChangesNothingBeforeItsNextBeat() throws InterruptedException {
    Mounts.Client frozen = mounts.mount(SHORT);
    frozen.files().make("f");
    long f = frozen.files().id("f");
    frozen.backend().haltBackground();
    Thread.sleep(SHORT.toMillis());
    mounts.endLeaseOf(frozen);
    byte[] head = mounts.store().transact(kv -> kv.get(KvKeys.head()));
    byte[] newer = SharedSuperblock.FRAME.wrap(new ByteWriter(8).u64(1L << 32).toArray());
    mounts.store().run(kv -> kv.put(KvKeys.head(), newer));
    assertFails(ErrorCode.TOO_NEW, () -> frozen.files().write(f, 0, "late"));
    mounts.store().run(kv -> kv.put(KvKeys.head(), head));
    assertThat(mounts.mount().files().read("f")).isEqualTo("f");
  }

  @Test
  void aReadOnlyMountWritesNothingUntilItOpensOrLocks() {
    Mounts.Client writer = mounts.mount();
    writer.files().make("f");
    Mounts.Client reader =
        mounts.mount(cluster.open(mounts.store().url()), Mounts.LONG_LEASE, true);
    long f = reader.files().id("f");
    assertFails(ErrorCode.READ_ONLY, () -> reader.files().write(f, 0, "x"));
    assertFails(ErrorCode.READ_ONLY, () -> reader.files().unlink("f"));
    assertThat(reader.store().stats().commits()).isZero();

    reader.vfs().openFiles().open(f, OpenMode.READ);
    assertThat(reader.vfs().locks().tryLock(f, LOCK)).isTrue();
    writer.files().unlink("f");
    mounts.settle();
    assertThat(reader.files().read(f, 0)).isEqualTo("f");
    assertThat(SharedFileSystem.describe(mounts.store()).mounts())
        .containsExactly("mount 0", "mount 1");
  }

  @Test
  void anUnmountLeavesNothingButItsFilesAndTheirCount() {
    Mounts.Client client = mounts.mount();
    client.files().make("f");
    long f = client.files().id("f");
    client.vfs().write(f, 0, ByteBuffer.allocate(100 << 10));
    client.vfs().openFiles().createUnnamed(Vfs.ROOT, 0600, PathClient.OWNER);
    client.vfs().locks().tryLock(f, LOCK);
    SpaceUsage space = client.vfs().space();
    assertThat(space.totalBytes() - space.freeBytes()).isEqualTo(100 << 10);
    mounts.unmountAll();

    assertThat(
            Stream.of(KeyKind.HANDLE, KeyKind.LOCKS, KeyKind.CLEANUP, KeyKind.LEASE, KeyKind.FENCE)
                .map(mounts::count))
        .containsOnly(0L);
    SharedInfo info = SharedFileSystem.describe(mounts.store());
    assertThat(List.of(info.usedBytes(), info.usedInodes())).containsExactly(100L << 10, 2L);
  }

  private void awaitBeats(int count) {
    Supplier<List<MountLease>> leases = () -> KvRecords.transact(mounts.store(), MountLease::all);
    long goal = leases.get().stream().mapToLong(MountLease::heartbeats).max().orElseThrow() + count;
    Mounts.await(
        "the beats", () -> leases.get().stream().allMatch(each -> each.heartbeats() >= goal));
  }
}
