package dev.fxfs.internal.shared;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.XattrName;
import dev.fxfs.internal.shared.CacheLease.Timing;
import dev.fxfs.internal.shared.Mounts.Client;
import java.nio.charset.StandardCharsets;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.time.ZoneOffset;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** A mount that answers from its cache never gives an old answer, whatever becomes of it. */
@Timeout(120)
class CacheLeaseTest {
  private static final Duration TERM = Duration.ofMillis(200);

  /**
   * Shorter than the mounts' leases, since a mount whose lease is overdue reads no cache anyway.
   */
  private static final Duration NEVER = Mounts.LONG_LEASE.dividedBy(2);

  private final Mounts mounts = new Mounts(new MemoryCluster());
  private final Client other = mounts.mount(Mounts.LONG_LEASE, neverTaking());
  private final Intercepted link = new Intercepted(mounts.connect());
  private final AtomicLong requests = new AtomicLong();
  private final AtomicLong sleptMillis = new AtomicLong();
  private Client holder;
  private long file;

  @BeforeEach
  void makeFile() {
    other.files().make("f");
    file = other.files().id("f");
    other.files().write(file, 0, "old");
    link.beforeEachRequest(requests::incrementAndGet);
  }

  @AfterEach
  void check() {
    link.beforeEachRequest(() -> {});
    mounts.close();
  }

  @Test
  void everyKindOfChangeByAnotherMountShowsAtOnce() {
    mountHolder(TERM);
    XattrName name = XattrName.of("user.a");
    Vfs vfs = holder.vfs();
    shows(this::read, () -> other.files().write(file, 0, "new"));
    awaitCached(this::read);
    holder.files().write(file, 5000, "block");
    shows(() -> holder.files().read(file, 5000), () -> other.files().write(file, 5000, "BLOCK"));
    shows(() -> vfs.getAttributes(file), () -> other.files().write(file, 9000, "more"));
    shows(() -> vfs.lookup(Vfs.ROOT, Name.of("g")), () -> other.files().make("g"));
    shows(() -> vfs.lookup(Vfs.ROOT, Name.of("g")), () -> other.files().unlink("g"));
    other.vfs().setXattr(file, name, new byte[] {1}, XattrMode.ANY, false);
    shows(
        () -> vfs.getXattr(file, name)[0],
        () -> other.vfs().setXattr(file, name, new byte[] {2}, XattrMode.ANY, false));
  }

  @Test
  void aHolderThatIsCutOffFailsRatherThanAnswerAndDelaysOthersOnlyOnce() {
    mountHolder(TERM);
    awaitCached(this::read);
    link.beforeEachRequest(
        () -> {
          throw new FxfsException(ErrorCode.IO, "cut off");
        });
    other.files().write(file, 0, "new");
    assertThatThrownBy(this::read).hasMessageContaining("cut off");
    assertThat(stored().state()).isEqualTo(CacheLeaseRecord.State.FREE);
  }

  @Test
  void aHolderWhoseClockStandsStillCommitsNothingOnOldValues() {
    mountHolder(NEVER);
    awaitCached(this::read);
    append(other, "+1");
    append(holder, "+2");
    assertThat(other.files().read(file, 0)).isEqualTo("old+1+2");
  }

  @Test
  void aSleepOfTheMachineEndsTheTerm() {
    mountHolder(NEVER);
    awaitCached(this::read);
    other.files().write(file, 0, "new");
    sleptMillis.set(NEVER.toMillis());
    assertThat(read()).isEqualTo("new");
  }

  @Test
  void aCommitThatBeganBeforeTheLeaseWasTakenRecallsIt() {
    Intercepted slow = new Intercepted(mounts.connect());
    Client writer =
        mounts.mount(slow.store(NEVER.dividedBy(60)), Mounts.LONG_LEASE, false, neverTaking());
    mountHolder(TERM);
    slow.beforeNextCommit(() -> awaitCached(this::read));
    writer.files().write(file, 0, "new");
    assertThat(read()).isEqualTo("new");
  }

  @Test
  void aCommitInDoubtCannotArriveBehindTheCache() {
    mountHolder(TERM);
    awaitCached(this::read);
    AtomicReference<Runnable> late = new AtomicReference<>();
    link.delayNextCommit(late::set);
    assertThatThrownBy(() -> holder.files().write(file, 0, "new")).hasMessageContaining("no reply");
    awaitCached(this::read);
    assertThatThrownBy(late.get()::run).isInstanceOf(KvConflictException.class);
    assertThat(read()).isEqualTo("old");
  }

  @Test
  void aReplyThatIsOlderThanAnOwnCommitIsNotCached() {
    ValueCache cache = new ValueCache(NEVER, Clock.systemUTC());
    byte[] key = {1};
    List<KvEntry> old = List.of(new KvEntry(key, new byte[] {1}));
    cache.reset(7);
    ValueCache.Moment asked = cache.now();
    cache.renew(7, asked);
    ValueCache.Moment began = cache.beginCommit(List.of(key));
    cache.store(7, cache.now(), old);
    assertThat(cache.has(key)).isFalse();
    cache.endCommit(List.of(key), 7, began, List.of(new KvEntry(key, new byte[] {2})));
    cache.store(7, asked, old);
    Map<byte[], byte[]> read = new TreeMap<>(KvKeys.ORDER);
    assertThat(cache.read(List.of(key), read)).isEqualTo(7);
    assertThat(read.get(key)).containsExactly(2);
  }

  @Test
  void aTransactionThatLeavesTheCacheSeesOneState() {
    mountHolder(TERM);
    for (Client writer : List.of(holder, other)) {
      awaitCached(() -> holder.vfs().getAttributes(Vfs.ROOT));
      AtomicBoolean first = new AtomicBoolean(true);
      long unlisted =
          holder
              .backend()
              .transact(
                  t -> {
                    long entries = t.peek(Vfs.ROOT).sizeBytes();
                    if (first.getAndSet(false)) {
                      writer.files().make("entry" + entries);
                    }
                    return entries - t.list(Vfs.ROOT, 0, 100).size();
                  });
      assertThat(unlisted).isZero();
    }
  }

  @Test
  void aRepairAndTheEndOfTheHoldersLeaseRecallItToo() {
    mountHolder(Timing.DEFAULT.term());
    awaitCached(this::read);
    KvRecords.run(mounts.store(), records -> records.delete(KeyKind.INODE.key(file)));
    assertThat(SharedCheck.repair(mounts.store(), false).findings()).isNotEmpty();
    assertThat(holder.vfs().lookup(Vfs.ROOT, Name.of("f"))).isNull();

    awaitCached(() -> holder.vfs().getAttributes(Vfs.ROOT));
    long lease = holder.lease();
    KvStore store = new CheckRun(mounts.store(), false, mounts.connector()).store;
    LeaseMonitor.endIfSilent(
        store, KvRecords.transact(store, records -> MountLease.read(records, lease)));
    assertThat(holder.lease()).isNotEqualTo(lease);
  }

  @Test
  void aDamagedLeaseIsRecalled() {
    mountHolder(TERM);
    awaitCached(this::read);
    mounts.store().run(kv -> kv.put(KeyKind.CACHE_LEASE.key(), new byte[] {1}));
    other.files().write(file, 0, "new");
    assertThat(read()).isEqualTo("new");
  }

  /** The first release would not recall the lease. It refuses any feature. */
  @Test
  void withoutTheFeatureNothingIsCached() {
    SharedSuperblock head = SharedSuperblock.read(mounts.store());
    assertThatThrownBy(() -> SharedSuperblock.FRAME.unwrapPastFeatures(head.encode(), 0))
        .hasMessageContaining("features");
    byte[] first = head.encode();
    byte[] payload = Arrays.copyOfRange(first, Frame.HEADER_BYTES, first.length - Long.BYTES);
    Arrays.fill(payload, 0, Long.BYTES, (byte) 0);
    mounts.store().run(kv -> kv.put(KvKeys.head(), SharedSuperblock.FRAME.wrap(payload)));
    mountHolder(TERM);
    for (int i = 0; i < 10; i++) {
      assertThat(isCached(this::read)).isFalse();
    }
    assertThat(mounts.count(KeyKind.CACHE_LEASE)).isZero();
  }

  private static Timing neverTaking() {
    return new Timing(TERM, NEVER, Integer.MAX_VALUE, Clock.systemUTC());
  }

  private void mountHolder(Duration term) {
    InstantSource wall = () -> Instant.now().plusMillis(sleptMillis.get());
    // With a term that never ends it must not have to recall, and so takes the lease only once.
    Duration holdOff = term.equals(NEVER) ? NEVER : Duration.ZERO;
    Timing timing = new Timing(term, holdOff, 1, wall.withZone(ZoneOffset.UTC));
    holder = mounts.mount(link.store(Duration.ofMinutes(1)), Mounts.LONG_LEASE, false, timing);
    holder.backend().haltBackground();
  }

  private void shows(Supplier<Object> answer, Runnable change) {
    awaitCached(answer::get);
    Object before = answer.get();
    change.run();
    assertThat(answer.get()).isNotEqualTo(before);
  }

  private void awaitCached(Runnable call) {
    Mounts.await("an answer without a request", () -> isCached(call));
  }

  private boolean isCached(Runnable call) {
    long before = requests.get();
    call.run();
    return requests.get() == before;
  }

  private String read() {
    return holder.files().read(file, 0);
  }

  private void append(Client client, String text) {
    client.vfs().openFiles().append(file, StandardCharsets.UTF_8.encode(text), false);
  }

  private CacheLeaseRecord stored() {
    return mounts.store().transact(CacheLeaseRecord::read);
  }
}
