package dev.fxfs.internal.posix;

import static dev.fxfs.internal.device.Failures.assertFails;
import static dev.fxfs.internal.posix.LockCases.flock;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.CachePolicy;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

/** The contract on the heap, and the cases that need a connection that can be made to fail. */
class SharedMemoryVfsTest extends SharingContract {
  private final SharedMemory shared = new SharedMemory();
  private final SharedMemory.Client client = shared.connect(CachePolicy.STRICT);

  @Override
  protected Backend openBackend() {
    return client;
  }

  @Override
  protected Backend openOtherBackend() {
    return shared.connect(CachePolicy.STRICT);
  }

  @Override
  public void loseLease() {
    client.loseLease();
  }

  @Test
  void anUnlockThatFailsReachesTheOthersLater() throws Exception {
    files().make("f");
    long f = files().id("f");
    assertThat(vfs().locks().tryLock(f, flock(1, true))).isTrue();
    client.beforeEach(SharedMemoryVfsTest::fail);
    assertFails(ErrorCode.IO, () -> vfs().locks().unlock(f, flock(1, true)));
    assertThat(other().locks().tryLock(f, flock(1, true))).isFalse();
    client.beforeEach(() -> {});
    assertThat(other().locks().await(f, flock(1, true)).outcome().get()).isTrue();
  }

  @Test
  void aLockWhoseReplyIsLostDoesNotStay() throws Exception {
    files().make("f");
    long f = files().id("f");
    client.afterEach(SharedMemoryVfsTest::fail);
    assertFails(ErrorCode.IO, () -> vfs().locks().tryLock(f, flock(1, true)));
    client.afterEach(() -> {});
    assertThat(other().locks().await(f, flock(1, true)).outcome().get()).isTrue();
  }

  @Test
  void callersWhoQueueForALockFailWithTheFirstAndNotOneAfterAnother() throws Exception {
    files().make("f");
    long f = files().id("f");
    FileLocks locks = vfs().locks();
    locks.endWaits();
    AtomicInteger failures = new AtomicInteger();
    Runnable call =
        () -> {
          assertFails(ErrorCode.IO, () -> locks.tryLock(f, flock(1, false)));
          failures.incrementAndGet();
        };
    List<Thread> queued = List.of(new Thread(call), new Thread(call));
    int before = client.transactions();
    client.beforeEach(
        () -> {
          client.beforeEach(SharedMemoryVfsTest::fail);
          queued.forEach(Thread::start);
          while (queued.stream().anyMatch(each -> each.isAlive() && !awaitsLocks(each))) {
            Thread.yield();
          }
          fail();
        });
    call.run();
    for (Thread each : queued) {
      each.join();
    }
    client.beforeEach(() -> {});
    assertThat(failures).hasValue(3);
    assertThat(client.transactions()).isEqualTo(before + 1);
    assertThat(locks.tryLock(f, flock(1, false))).isTrue();
  }

  @Test
  void waitsAreBoundedAndThoseForALockOfThisClientCostNoTransaction() {
    files().make("f");
    long f = files().id("f");
    assertThat(vfs().locks().tryLock(f, flock(0, true))).isTrue();
    int before = client.transactions();
    LockWait last = null;
    for (int i = 1; i <= FileLocks.MAX_WAITS; i++) {
      last = vfs().locks().await(f, flock(i, true));
    }
    assertFails(ErrorCode.TOO_MANY_LOCKS, () -> vfs().locks().await(f, flock(-1, true)));
    vfs().locks().endWaits();
    assertThat(last.outcome()).isCompletedWithValue(false);
    assertThat(client.transactions()).isEqualTo(before);
  }

  private static boolean awaitsLocks(Thread thread) {
    StackTraceElement[] stack = thread.getStackTrace();
    return stack.length > 0
        && stack[0].getMethodName().equals("tryLock")
        && thread.getState() == Thread.State.BLOCKED;
  }

  private static void fail() {
    throw new FxfsException(ErrorCode.IO, "injected");
  }
}
