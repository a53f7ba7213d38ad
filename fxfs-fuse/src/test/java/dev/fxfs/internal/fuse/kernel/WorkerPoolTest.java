package dev.fxfs.internal.fuse.kernel;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.fuse.kernel.FakeKernel.Op;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.posix.ManualClock;
import dev.fxfs.internal.posix.MemoryBackend;
import dev.fxfs.internal.posix.SharedMemory;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.CachePolicy;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class WorkerPoolTest {
  private static final byte[] END = {};
  private static final byte[] FSYNC = FakeKernel.request(Op.FSYNC.code, 1);
  private static final byte[] GETATTR = FakeKernel.request(Op.GETATTR.code, 1);

  private final BlockingQueue<byte[]> requests = new LinkedBlockingQueue<>();
  private final BlockingQueue<Integer> errnos = new LinkedBlockingQueue<>();
  private final Semaphore syncing = new Semaphore(0);
  private final Semaphore mayFinishSync = new Semaphore(0);
  private final BlockingQueue<Supplier<byte[]>> afterNotifications = new LinkedBlockingQueue<>();
  private final AtomicInteger channels = new AtomicInteger();
  private final AtomicInteger closes = new AtomicInteger();
  private final AtomicInteger spins = new AtomicInteger();
  private volatile RuntimeException sendFailure;
  private WorkerPool pool;

  private void start() {
    MemoryBackend backend = new MemoryBackend();
    backend.onSync(
        () -> {
          syncing.release();
          mayFinishSync.acquireUninterruptibly();
        });
    start(backend);
  }

  private void start(Backend backend) {
    Transport transport = new QueueTransport();
    pool =
        new WorkerPool(
            transport,
            new Dispatcher(
                new Vfs(backend, new ManualClock()),
                new Features(31, 0),
                List.of(),
                new FakeKernel.AsyncRecorder(),
                FakeKernel.NO_PAGES),
            new HeldNotifications(),
            () -> {});
    pool.start(transport.openChannel());
  }

  @AfterEach
  void end() {
    requests.add(END);
  }

  @Test
  void slowRequestsDelayNoOtherUntilTheBoundAndAllAreAnswered() throws Exception {
    start();
    for (int round = 0; round < 3; round++) {
      beginSyncs(WorkerPool.MAX_WORKERS - 1);
      requests.add(GETATTR);
      assertThat(errnos.take()).isZero();
      requests.addAll(Collections.nCopies(10, FSYNC));
      mayFinishSync.release(WorkerPool.MAX_WORKERS + 9);
      for (int i = 0; i < WorkerPool.MAX_WORKERS + 9; i++) {
        assertThat(errnos.take()).isZero();
      }
      syncing.acquire(10);
    }
    requests.add(END);
    assertThat(pool.awaitEnd()).isEmpty();
    assertThat(channels).hasValue(WorkerPool.MAX_WORKERS);
    assertThat(closes).hasValue(1);
  }

  @Test
  void aWorkerSpinsForALoneCallerWhoseSlowRequestStillDelaysNoOther() throws Exception {
    start();
    for (int round = 0; round < 3; round++) {
      int before = spins.get();
      for (int i = 0; i < 4 * LoneCallerDetector.MIN_STREAK; i++) {
        requests.add(from(7, GETATTR));
        assertThat(errnos.take()).isZero();
      }
      assertThat(spins).hasValueGreaterThan(before);
      // In the later rounds the stall watchdog has gone to sleep first.
      Thread.sleep(20L * round);
      requests.add(from(7, FSYNC));
      syncing.acquire();
      requests.add(from(8, GETATTR));
      assertThat(errnos.take()).isZero();
      mayFinishSync.release();
      assertThat(errnos.take()).isZero();
    }
  }

  @Test
  void noWorkerSpinsForCallersWhoAlternate() throws Exception {
    start();
    for (int i = 0; i < 4 * LoneCallerDetector.MIN_STREAK; i++) {
      requests.add(from(7 + i / 4 % 2, GETATTR));
      assertThat(errnos.take()).isZero();
    }
    assertThat(spins).hasValue(0);
  }

  @Test
  void anyNumberOfNotificationsThatWaitInTheKernelHoldNoWorker() throws Exception {
    start();
    // The end of a listing whose start was not seen drops the directory's contents.
    byte[] listingEnd = FakeKernel.request(Op.READDIR.code, 1, FakeKernel.range(2, 4096));
    List<Supplier<byte[]>> held = new ArrayList<>();
    while (held.size() < 3 * WorkerPool.MAX_WORKERS) {
      requests.add(listingEnd);
      held.add(afterNotifications.take());
    }

    requests.add(GETATTR);

    assertThat(errnos.take()).isZero();
    assertThat(errnos).isEmpty();
    assertThat(held)
        .allMatch(reply -> Arrays.equals(reply.get(), FuseReply.withoutBody(FakeKernel.UNIQUE, 0)));
  }

  @Test
  void theBacklogIsRefusedAtTheEndSinceANotificationMayWaitForIt() throws Exception {
    startStalled();
    int count = 3 * WorkerPool.MAX_WORKERS;
    requests.addAll(Collections.nCopies(count, GETATTR));
    requests.add(FakeKernel.request(25, 1, 9L, 0L, 0L));
    assertThat(errnos.take()).isEqualTo(Errno.EINVAL);

    pool.abort();
    requests.add(END);
    mayFinishSync.release(count);

    for (int i = 0; i < count; i++) {
      assertThat(errnos.poll(20, TimeUnit.SECONDS)).isIn(0, Errno.ENOTCONN);
    }
  }

  private static byte[] from(int thread, byte[] request) {
    return ByteBuffer.wrap(request.clone())
        .order(ByteOrder.nativeOrder())
        .putInt(32, thread)
        .array();
  }

  @Test
  void anAbortRefusesNewRequestsAndWaitsForThoseUnderWay() throws Exception {
    start();
    beginSyncs(1);
    pool.abort();
    CompletableFuture<Optional<Throwable>> ended = CompletableFuture.supplyAsync(pool::awaitEnd);
    requests.add(GETATTR);
    assertThat(errnos.take()).isEqualTo(Errno.ENOTCONN);
    assertThatThrownBy(() -> ended.get(100, TimeUnit.MILLISECONDS))
        .isInstanceOf(TimeoutException.class);
    assertThat(closes).hasValue(0);
    mayFinishSync.release();
    assertThat(ended.get()).isEmpty();
    assertThat(errnos.take()).isZero();
  }

  @Test
  void aReplyThatCannotBeSentEndsTheMountWithItsCause() {
    start();
    sendFailure = new IllegalStateException("injected");
    requests.add(GETATTR);
    assertThat(pool.awaitEnd()).containsSame(sendFailure);
  }

  @Test
  void aStalledSharedBackEndLeavesAWorkerForInterruptsAndClosesAndLosesNoRequest()
      throws Exception {
    startStalled();
    int count = 3 * WorkerPool.MAX_WORKERS;
    requests.addAll(Collections.nCopies(count, GETATTR));
    requests.add(FakeKernel.request(36, 0, 5L));
    syncing.acquire(WorkerPool.MAX_WORKERS - 1);
    // A FLUSH, whose refusal of the unknown handle shows that it was served.
    requests.add(FakeKernel.request(25, 1, 9L, 0L, 0L));
    assertThat(errnos.take()).isEqualTo(Errno.EINVAL);
    assertThat(errnos).isEmpty();
    mayFinishSync.release(count);
    for (int i = 0; i < count; i++) {
      assertThat(errnos.take()).isZero();
    }
    assertThat(syncing.availablePermits()).isEqualTo(count - WorkerPool.MAX_WORKERS + 1);
  }

  @Test
  void aStalledSharedBackEndDoesNotKeepTheMountFromEnding() throws Exception {
    startStalled();
    requests.add(GETATTR);
    syncing.acquire();
    pool.abort();
    assertThat(pool.awaitEnd()).isEmpty();
    assertThat(errnos).isEmpty();
    mayFinishSync.release();
  }

  private void startStalled() {
    SharedMemory.Client client = new SharedMemory().connect(CachePolicy.STRICT);
    client.beforeEach(
        () -> {
          syncing.release();
          mayFinishSync.acquireUninterruptibly();
        });
    start(client);
  }

  private void beginSyncs(int count) throws InterruptedException {
    requests.addAll(Collections.nCopies(count, FSYNC));
    syncing.acquire(count);
  }

  private final class HeldNotifications extends FakeKernel.AsyncRecorder {
    @Override
    public void invalidateThenAnswer(
        List<Long> inodes, FuseReply.Range range, Supplier<byte[]> reply) {
      afterNotifications.add(reply);
    }
  }

  private final class QueueTransport implements Transport {
    @Override
    public Channel openChannel() {
      channels.incrementAndGet();
      return new QueueChannel();
    }

    @Override
    public void close(Channel last) {
      closes.incrementAndGet();
    }
  }

  private final class QueueChannel implements Transport.Channel {
    private final ByteBuffer in = ByteBuffer.allocate(4096);
    private final ByteBuffer out = ByteBuffer.allocate(4096);
    private final FuseRequest request = new FuseRequest(in);
    private final FuseReply reply = new FuseReply(out);

    @Override
    public FuseRequest request() {
      return request;
    }

    @Override
    public FuseReply reply() {
      return reply;
    }

    @Override
    public boolean receive() {
      try {
        byte[] next = requests.take();
        if (next.length == 0) {
          requests.add(END);
        }
        return in.clear().put(next).flip().hasRemaining();
      } catch (InterruptedException e) {
        throw new AssertionError(e);
      }
    }

    @Override
    public void spinForRequest() {
      spins.incrementAndGet();
    }

    @Override
    public void send() {
      if (sendFailure != null) {
        throw sendFailure;
      }
      errnos.add(-out.getInt(4));
    }
  }
}
