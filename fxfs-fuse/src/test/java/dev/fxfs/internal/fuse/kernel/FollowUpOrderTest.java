package dev.fxfs.internal.fuse.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.fuse.kernel.FakeKernel.Op;
import dev.fxfs.internal.posix.ManualClock;
import dev.fxfs.internal.posix.MemoryBackend;
import dev.fxfs.internal.posix.Vfs;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.time.InstantSource;
import java.time.ZoneOffset;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/**
 * The access time that is set after the reply to a read keeps its order, and stalls no other file.
 */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class FollowUpOrderTest implements Transport {
  private static final byte[] END = {};
  private static final int SET_ATIME = 1 << 4;

  /** What {@link FakeKernel#setattr} asks for. */
  private static final long ACCESS_SECONDS = -11;

  private final BlockingQueue<byte[]> requests = new LinkedBlockingQueue<>();
  private final BlockingQueue<Integer> errnos = new LinkedBlockingQueue<>();
  private volatile boolean preempting;

  @Test
  void aPreemptedWorkerDoesNotUndoAnAccessTimeThatTheCallerRestores() throws Exception {
    Vfs vfs = new Vfs(new MemoryBackend(), new ManualClock());
    long file = new FakeKernel(vfs).file(Vfs.ROOT, "f");
    FakeKernel.AsyncRecorder late = new FakeKernel.AsyncRecorder();
    Dispatcher dispatcher =
        new Dispatcher(vfs, new Features(31, 0), List.of(), late, FakeKernel.NO_PAGES);
    WorkerPool pool = new WorkerPool(this, dispatcher, late, () -> {});
    byte[] read = FakeKernel.request(Op.READ.code, file, FakeKernel.range(0, 1));
    pool.start(openChannel());
    try {
      for (int i = 0; i < 4 * LoneCallerDetector.MIN_STREAK; i++) {
        call(read);
      }
      preempting = true;
      call(read);
      call(FakeKernel.request(Op.SETATTR.code, file, FakeKernel.setattr(SET_ATIME)));
    } finally {
      requests.add(END);
    }

    assertThat(pool.awaitEnd()).isEmpty();
    assertThat(vfs.getAttributes(file).accessTime().seconds()).isEqualTo(ACCESS_SECONDS);
  }

  @Test
  void anAccessTimeThatHasToWaitDelaysNoOtherFile() throws Exception {
    Semaphore stalled = new Semaphore(0);
    Semaphore resume = new Semaphore(0);
    AtomicBoolean stalls = new AtomicBoolean();
    InstantSource time =
        () -> {
          if (stalls.getAndSet(false)) {
            stalled.release();
            resume.acquireUninterruptibly();
          }
          return Instant.EPOCH;
        };
    Vfs vfs = new Vfs(new MemoryBackend(), time.withZone(ZoneOffset.UTC));
    long file = new FakeKernel(vfs).file(Vfs.ROOT, "f");
    FakeKernel.AsyncRecorder late = new FakeKernel.AsyncRecorder();
    Dispatcher dispatcher =
        new Dispatcher(vfs, new Features(31, 0), List.of(), late, FakeKernel.NO_PAGES);
    WorkerPool pool = new WorkerPool(this, dispatcher, late, () -> {});
    byte[] read = FakeKernel.request(Op.READ.code, file, FakeKernel.range(0, 1));
    pool.start(openChannel());
    try {
      for (int i = 0; i < 4 * LoneCallerDetector.MIN_STREAK; i++) {
        call(read);
      }
      stalls.set(true);
      requests.add(read);
      stalled.acquire();
      errnos.clear();
      requests.add(FakeKernel.request(Op.STATFS.code, Vfs.ROOT));
      assertThat(errnos.poll(10, TimeUnit.SECONDS)).isZero();
    } finally {
      resume.release();
      requests.add(END);
    }
    assertThat(pool.awaitEnd()).isEmpty();
  }

  private void call(byte[] request) throws InterruptedException {
    requests.add(FakeKernel.view(request).putInt(32, /* the calling thread */ 7).array());
    assertThat(errnos.take()).isZero();
  }

  @Override
  public Transport.Channel openChannel() {
    return new PreemptedChannel();
  }

  @Override
  public void close(Transport.Channel last) {}

  /** Once it has served the chosen read, its worker loses the processor at each step. */
  private final class PreemptedChannel implements Transport.Channel {
    private final ByteBuffer in = ByteBuffer.allocate(4096);
    private final ByteBuffer out = ByteBuffer.allocate(4096);
    private final FuseRequest request = new FuseRequest(in);
    private final FuseReply reply = new FuseReply(out);
    private boolean chosen;
    private boolean served;

    @Override
    public FuseRequest request() {
      pause();
      return request;
    }

    @Override
    public FuseReply reply() {
      served = true;
      return reply;
    }

    @Override
    public boolean receive() {
      try {
        byte[] next = requests.take();
        if (next.length == 0) {
          requests.add(END);
        }
        chosen = preempting;
        preempting = false;
        served = false;
        return in.clear().put(next).flip().hasRemaining();
      } catch (InterruptedException e) {
        throw new AssertionError(e);
      }
    }

    @Override
    public void spinForRequest() {}

    @Override
    public void send() {
      errnos.add(-out.getInt(4));
      pause();
    }

    private void pause() {
      try {
        Thread.sleep(chosen && served ? 100 : 0);
      } catch (InterruptedException e) {
        throw new AssertionError(e);
      }
    }
  }
}
