package dev.fxfs.internal.shared;

import static dev.fxfs.internal.device.Failures.assertFails;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatNoException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.OpenMode;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileLock;
import dev.fxfs.internal.posix.backend.FileLockTable;
import dev.fxfs.internal.posix.backend.FileType;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** In each case a second mount does all its work between the first one's reads and its commit. */
@Timeout(60)
class RaceTest {
  private final MemoryCluster cluster = new MemoryCluster();
  private final Mounts mounts = new Mounts(cluster);
  private final Intercepted link = new Intercepted(cluster.open(mounts.store().url()));
  private final Mounts.Client slow =
      halted(mounts.mount(link.store(Duration.ofSeconds(30)), Mounts.LONG_LEASE, false));
  private final Mounts.Client fast = halted(mounts.mount());

  @AfterEach
  void close() {
    mounts.close();
  }

  @Test
  void anRmdirLosesToACreateAndACreateToAnRmdir() {
    fast.files().make("d/", "e/");
    link.beforeNextCommit(() -> fast.files().make("d/f"));
    assertFails(ErrorCode.NOT_EMPTY, () -> slow.files().rmdir("d"));

    slow.files().make("takes a batch of ids");
    link.beforeNextCommit(() -> fast.files().rmdir("e"));
    assertFails(ErrorCode.NOT_FOUND, () -> slow.files().make("e/f"));
    link.beforeNextCommit(() -> fast.files().make("same"));
    assertFails(ErrorCode.EXISTS, () -> slow.files().make("same"));
  }

  @Test
  void theSecondRenameOfALoopIsRefused() {
    fast.files().make("a/", "a/x/", "a/x/in/", "b/", "b/y/", "b/y/in/");
    link.beforeNextCommit(() -> fast.files().rename("b/y", "a/x/in/y", RenameMode.REPLACE));
    assertFails(
        ErrorCode.INVALID, () -> slow.files().rename("a/x", "b/y/in/x", RenameMode.REPLACE));
  }

  @Test
  void aDeletionLosesToAnOpenOfTheOrphan() {
    long f = file();
    slow.files().unlink("f");
    link.beforeNextCommit(() -> fast.vfs().openFiles().open(f, OpenMode.READ));
    slow.backend().settle();
    assertThat(fast.files().read(f, 0)).isEqualTo("f");
  }

  @Test
  void anOpenLosesToADeletion() {
    long f = file();
    link.beforeNextCommit(
        () -> {
          fast.files().unlink("f");
          fast.backend().settle();
        });
    assertFails(ErrorCode.NOT_FOUND, () -> slow.vfs().openFiles().open(f, OpenMode.READ));
    assertThat(mounts.count(KeyKind.HANDLE)).isZero();
  }

  @Test
  void aLateReleaseLosesToANewOpen() {
    long f = file();
    slow.vfs().openFiles().open(f, OpenMode.READ);
    slow.vfs().openFiles().release(f);
    link.beforeNextCommit(() -> slow.vfs().openFiles().open(f, OpenMode.READ));
    slow.backend().settle();
    fast.files().unlink("f");
    fast.backend().settle();
    assertThat(slow.files().read(f, 0)).isEqualTo("f");
  }

  @Test
  void aWriteUnderALockIsRefusedIfTheLeaseEndsJustBeforeItsCommit() {
    long f = file();
    assertThat(slow.vfs().locks().tryLock(f, FileLock.wholeFile(1, true))).isTrue();
    link.beforeNextCommit(() -> mounts.endLeaseOf(slow));
    assertFails(ErrorCode.IO, () -> slow.files().write(f, 0, "late")).contains("lease");
    assertThat(fast.files().read("f")).isEqualTo("f");
  }

  @Test
  void oneOfTwoLocksIsGranted() {
    long f = file();
    FileLock lock = FileLock.wholeFile(1, false);
    link.beforeNextCommit(() -> assertThat(fast.vfs().locks().tryLock(f, lock)).isTrue());
    assertThat(slow.vfs().locks().tryLock(f, lock)).isFalse();
  }

  @Test
  void aLockThatFailedCannotArriveAfterItsTableWasFoundEmpty() {
    long f = file();
    FileLock lock = FileLock.wholeFile(1, false);
    List<Runnable> late = new ArrayList<>();
    link.delayNextCommit(late::add);
    assertFails(ErrorCode.IO, () -> slow.vfs().locks().tryLock(f, lock));
    assertThat(slow.backend().<FileLockTable>transact(t -> t.locks(f)))
        .isEqualTo(FileLockTable.EMPTY);

    assertThatThrownBy(late.get(0)::run).isInstanceOf(KvConflictException.class);
    assertThat(fast.vfs().locks().tryLock(f, lock)).isTrue();
  }

  @Test
  void aFailedDowngradeThatLetAReaderInLosesTheLock() {
    long f = file();
    FileLock exclusive = FileLock.wholeFile(1, false);
    FileLock shared = new FileLock(0, 1, false, /* exclusive= */ false, 0, FileLock.END, 0);
    assertThat(slow.vfs().locks().tryLock(f, exclusive)).isTrue();
    link.delayNextCommit(
        commit -> {
          commit.run();
          assertThat(fast.vfs().locks().tryLock(f, shared)).isTrue();
        });
    assertFails(ErrorCode.IO, () -> slow.vfs().locks().tryLock(f, shared));

    long deadline = System.nanoTime() + 20_000_000_000L;
    assertFails(
            ErrorCode.IO,
            () -> {
              while (System.nanoTime() - deadline < 0) {
                slow.files().read("f");
                LockSupport.parkNanos(1_000_000);
              }
            })
        .contains("lost");
    assertThat(fast.backend().<FileLockTable>transact(t -> t.locks(f)).locks()).hasSize(1);
    slow.vfs().locks().unlock(f, exclusive);
    slow.files().write(f, 0, "x");
  }

  @Test
  void aMountThatWritesWithoutPauseDoesNotStarveASlowerOne() {
    long f = file();
    againstAWriter(f, () -> slow.vfs().openFiles().append(f, UTF_8.encode("y"), false));
    assertThat(fast.files().read("f")).isEqualTo("xy");
  }

  @Test
  void aMountThatWritesWithoutPauseDoesNotStarveTheCleanupOfAnother() {
    long f = file();
    slow.vfs().openFiles().open(f, OpenMode.READ);
    mounts.endLeaseOf(slow);
    fast.backend().settle();
    // The new lease lacks the handle.
    slow.lease();
    assertThat(mounts.count(KeyKind.HANDLE)).isZero();
    againstAWriter(f, slow.backend()::settle);
    assertThat(mounts.count(KeyKind.HANDLE)).isOne();
  }

  @Test
  void noTransactionGuardsAFenceThatIsDueToBeRewritten() {
    long f = file();
    List<Runnable> late = new ArrayList<>();
    link.delayNextCommit(late::add);
    assertFails(
        ErrorCode.IO,
        () ->
            slow.backend()
                .transact(
                    t -> {
                      t.putLocks(f, t.locks(f));
                      return true;
                    }));
    slow.vfs().openFiles().open(f, OpenMode.READ);
    assertThatThrownBy(late.get(0)::run).isInstanceOf(KvConflictException.class);
  }

  /** Has the slow mount do its work while the fast one writes to the file without pause. */
  private void againstAWriter(long f, Runnable work) {
    AtomicBoolean done = new AtomicBoolean();
    Semaphore writes = new Semaphore(0);
    CompletableFuture<Void> writer =
        CompletableFuture.runAsync(
            () -> {
              while (!done.get()) {
                fast.files().write(f, 0, "x");
                writes.release();
                LockSupport.parkNanos(1_000_000);
              }
            });
    // Each request waits until the writer has come first, unless that one pauses.
    link.beforeEachRequest(
        () -> {
          writes.drainPermits();
          assertThatNoException().isThrownBy(() -> writes.tryAcquire(2, 50, MILLISECONDS));
        });
    try {
      work.run();
    } finally {
      done.set(true);
      link.beforeEachRequest(() -> {});
      writer.join();
    }
  }

  /** Taking the cache lease does conflict with calls under way, so it is taken before or never. */
  @ParameterizedTest
  @ValueSource(ints = {1, Integer.MAX_VALUE})
  void aMountDoesNotConflictWithItself(int busyReads) {
    CacheLease.Timing usual = CacheLease.Timing.DEFAULT;
    CacheLease.Timing timing =
        new CacheLease.Timing(usual.term(), usual.holdOff(), busyReads, usual.wallClock());
    Mounts.Client client = halted(mounts.mount(Mounts.LONG_LEASE, timing));
    client.files().make("f");
    long f = client.files().id("f");
    assertThat(mounts.count(KeyKind.CACHE_LEASE)).isEqualTo(busyReads == 1 ? 1 : 0);
    Vfs vfs = client.vfs();
    IntConsumer work =
        number -> {
          vfs.openFiles().append(f, ByteBuffer.allocate(1), false);
          client.files().create("n" + number, FileType.FIFO, 0);
        };
    ExecutorService threads = Executors.newFixedThreadPool(4);
    try {
      IntStream.range(0, 400)
          .mapToObj(number -> CompletableFuture.runAsync(() -> work.accept(number), threads))
          .toList()
          .forEach(CompletableFuture::join);
    } finally {
      threads.shutdown();
    }
    assertThat(fast.files().stat("f").sizeBytes()).isEqualTo(401);
    assertThat(client.store().stats().conflicts()).isZero();
  }

  private long file() {
    fast.files().make("f");
    return fast.files().id("f");
  }

  private static Mounts.Client halted(Mounts.Client client) {
    client.backend().haltBackground();
    return client;
  }
}
