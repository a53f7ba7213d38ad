package dev.fxfs.internal.fuse.kernel;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.fuse.linux.Errno;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The threads that serve one connection. A worker is <em>listening</em> for a request,
 * <em>busy</em> with one, or <em>parked</em>.
 *
 * <ol>
 *   <li>The last listener to become busy wakes or starts another, up to a bound, so that a slow
 *       request delays no other.
 *   <li>The kernel wakes listeners in turn, so with more of them a lone client meets colder CPU
 *       caches. A worker therefore parks when enough others listen.
 *   <li>Waking a thread costs more than most requests do. So one worker serves a caller who is
 *       alone, and spins between its requests. Nobody listens meanwhile, unless the {@link
 *       StallWatchdog} sees a request take long.
 *   <li>For the same reason, {@linkplain ServiceTimes brief} requests of several callers get no
 *       more workers than half of the processors.
 *   <li>On a shared back end every worker may wait for a network. The last one then only listens,
 *       so that an INTERRUPT is still heard, and keeps other requests in a {@link Backlog}.
 *   <li>No worker waits for another request. A reply that has to follow the dropping of cached
 *       contents is left to {@link NotificationSender}.
 *   <li>The last worker to leave closes the transport, so that none reads a reused descriptor.
 * </ol>
 */
final class WorkerPool {
  /**
   * Lets many fsyncs share one flush. Each worker holds 2 MiB of native buffers, or 4 with
   * encryption. There is one for each 16 MiB of heap, whose size follows the machine's memory.
   */
  static final int MAX_WORKERS =
      (int) Math.max(8, Math.min(32, Runtime.getRuntime().maxMemory() >> 24));

  /** One to take a request, and one for it to leave listening without having to wake anyone. */
  private static final int MAX_LISTENERS = 2;

  /** The callers need the other half of the processors. */
  private static final int MAX_BRIEFLY_BUSY =
      Math.max(1, Runtime.getRuntime().availableProcessors() / 2);

  /**
   * How long stopping waits for calls that may stall. A shared back end may not answer for a long
   * time, and tolerates clients that vanish.
   */
  private static final long GRACE_MILLIS = 500;

  private static final Logger LOG = LoggerFactory.getLogger(WorkerPool.class);

  private final Transport transport;
  private final Dispatcher dispatcher;
  private final AsyncReplies async;
  private final Runnable beforeDestroyReply;
  private final CompletableFuture<Optional<Throwable>> end = new CompletableFuture<>();

  private final StallWatchdog stallWatchdog = new StallWatchdog(this::ensureListener);
  private final FollowUpBarrier followUps = new FollowUpBarrier();

  @GuardedBy("this")
  private final LoneCallerDetector callers = new LoneCallerDetector();

  @GuardedBy("this")
  private final ServiceTimes times = new ServiceTimes();

  @GuardedBy("this")
  private final Latencies latencies = new Latencies();

  /** Whether the latest request was left without a listener for the next. */
  @GuardedBy("this")
  private boolean listenerSkipped;

  /** Whether the latest request came from a caller who is alone. Written under the lock. */
  private volatile boolean alone;

  /** The semaphores that parked workers wait on, the most recently active first. */
  @GuardedBy("this")
  private final Deque<Semaphore> parked = new ArrayDeque<>(MAX_WORKERS);

  @GuardedBy("this")
  private final Backlog backlog = new Backlog();

  @GuardedBy("this")
  private int workers;

  @GuardedBy("this")
  private int listening;

  @GuardedBy("this")
  private int busy;

  /** No further request reaches the dispatcher. */
  @GuardedBy("this")
  private boolean stopped;

  /** Stopped on our side, so listeners may wait in the kernel for ever. */
  @GuardedBy("this")
  private boolean aborted;

  @GuardedBy("this")
  private @Nullable Throwable failure;

  /**
   * {@code beforeDestroyReply} runs before the reply to DESTROY, and may call {@link #awaitEnd}.
   */
  WorkerPool(
      Transport transport, Dispatcher dispatcher, AsyncReplies async, Runnable beforeDestroyReply) {
    this.async = async;
    this.beforeDestroyReply = beforeDestroyReply;
    this.transport = transport;
    this.dispatcher = dispatcher;
  }

  synchronized void start(Transport.Channel firstChannel) {
    spawn(firstChannel);
    stallWatchdog.start();
  }

  /**
   * Lets the requests under way finish and refuses all others. Each refusal ends a listener, and
   * the last one ends the connection.
   */
  synchronized void abort() {
    aborted = true;
    stop();
  }

  synchronized List<Latencies.Histogram> latencies() {
    return latencies.snapshot();
  }

  synchronized boolean isStopped() {
    return stopped;
  }

  /**
   * Waits until the dispatcher has been called for the last time and has returned, or on a shared
   * back end has had its time to.
   *
   * @return what broke the connection, if it did not end in order
   */
  Optional<Throwable> awaitEnd() {
    Optional<Throwable> outcome = end.join();
    dispatcher.handler.end();
    return outcome;
  }

  @GuardedBy("this")
  private void spawn(Transport.Channel channel) {
    Thread thread = new Thread(() -> work(channel), "fxfs-fuse-" + workers);
    thread.setDaemon(true);
    thread.start();
    workers++;
    listening++;
  }

  private void work(Transport.Channel channel) {
    Throwable cause = null;
    try {
      Semaphore wakeUp = new Semaphore(0);
      boolean more = true;
      while (more) {
        more = receive(channel) && serve(channel, wakeUp);
      }
    } catch (Throwable e) {
      // A request may be unanswered now. Only the end of the connection frees its caller.
      cause = e;
    } finally {
      exitWorker(channel, cause);
    }
  }

  private boolean receive(Transport.Channel channel) {
    if (!dispatcher.mode.callsMayStall()) {
      return channel.receive();
    }
    while (!pollBacklog(channel.request())) {
      if (!channel.receive()) {
        return false;
      }
      if (!offerToBacklog(channel.request())) {
        break;
      }
    }
    return true;
  }

  private synchronized boolean pollBacklog(FuseRequest into) {
    return !isLastListener() && backlog.poll(into);
  }

  private synchronized boolean offerToBacklog(FuseRequest request) {
    return isLastListener() && dispatcher.handler.mayStall(request) && backlog.offer(request);
  }

  @GuardedBy("this")
  private boolean isLastListener() {
    return !stopped && listening == 1 && workers == MAX_WORKERS && parked.isEmpty();
  }

  /** Returns whether to listen for another request. */
  private boolean serve(Transport.Channel channel, Semaphore wakeUp) {
    if (!becomeBusy(channel.request())) {
      channel.refuse();
      return false;
    }
    boolean hasReply;
    boolean parks;
    Runnable followUp = null;
    long tookNanos;
    followUps.awaitBefore(channel.request());
    long start = System.nanoTime();
    try {
      hasReply = dispatcher.dispatch(channel.request(), channel.reply());
      Runnable work = channel.reply().takeFollowUp();
      if (work != null && mayFollowUpLater(channel.request())) {
        followUp = work;
      } else if (work != null) {
        work.run();
      }
    } finally {
      // Before the reply, or the client's next request would find this worker still counted busy.
      tookNanos = System.nanoTime() - start;
      parks = followUp == null && becomeIdle(wakeUp, channel.request(), tookNanos);
    }
    try {
      if (hasReply) {
        reply(channel);
      }
      if (followUp != null) {
        followUp.run();
      }
    } finally {
      if (followUp != null) {
        followUps.end();
        parks = becomeIdle(wakeUp, channel.request(), tookNanos);
      }
    }
    if (parks) {
      wakeUp.acquireUninterruptibly();
    } else if (alone) {
      channel.spinForRequest();
    }
    return !isStopped();
  }

  private void reply(Transport.Channel channel) {
    if (channel.reply().waitsForOthers() || channel.reply().hold() != null) {
      replyLater(channel.request().unique(), channel.reply());
      return;
    }
    if (channel.request().opcode() == Opcode.DESTROY) {
      abort();
      beforeDestroyReply.run();
    }
    channel.send();
  }

  @SuppressWarnings("FutureReturnValueIgnored") // Nobody is left to tell if no reply can be sent.
  private void replyLater(long unique, FuseReply reply) {
    List<Long> stale = reply.staleInodes();
    FuseReply.Range range = reply.staleRange();
    FuseReply.Continuation continuation = reply.continuation();
    byte[] finished = reply.copy();
    Supplier<byte[]> bytes = () -> continuation == null ? finished : finish(unique, continuation);
    // A WRITE that holds a page must not queue behind the notifications that wait for that page.
    Runnable answer =
        reply.waitsForOthers()
            ? () -> async.invalidateThenAnswer(stale, range, bytes)
            : () -> async.answer(stale, finished);
    CompletableFuture<Void> hold = reply.hold();
    if (hold == null) {
      answer.run();
    } else {
      hold.thenRun(answer);
    }
  }

  /** Counts as busy, since the continuation may call the back end. */
  private byte[] finish(long unique, FuseReply.Continuation continuation) {
    synchronized (this) {
      if (stopped) {
        return FuseReply.withoutBody(unique, Errno.ENOTCONN);
      }
      busy++;
    }
    try {
      return Dispatcher.finish(unique, continuation);
    } finally {
      endWork();
    }
  }

  private synchronized boolean becomeBusy(FuseRequest request) {
    if (stopped) {
      return false;
    }
    alone = callers.isAlone(request);
    listenerSkipped =
        alone
            || (busy + 1 >= MAX_BRIEFLY_BUSY
                && !dispatcher.mode.callsMayStall()
                && times.isBrief(request));
    if (--listening == 0) {
      if (listenerSkipped) {
        stallWatchdog.begin();
      } else {
        addListener();
      }
    }
    busy++;
    return true;
  }

  /**
   * Follow-up work may run after the reply if this worker is the only one. It stays busy until that
   * is done, so the watchdog adds a listener if it takes long.
   */
  private synchronized boolean mayFollowUpLater(FuseRequest served) {
    boolean only = alone && listening == 0 && busy == 1 && !dispatcher.mode.callsMayStall();
    if (only) {
      followUps.begin(served.node());
    }
    return only;
  }

  private synchronized void ensureListener() {
    if (!stopped && listening == 0) {
      addListener();
    }
  }

  @GuardedBy("this")
  private void addListener() {
    Semaphore latest = parked.poll();
    if (latest != null) {
      listening++;
      latest.release();
    } else if (workers < MAX_WORKERS) {
      try {
        spawn(transport.openChannel());
      } catch (OutOfMemoryError e) {
        LOG.warn("serving with only {} workers: {}", workers, e.getMessage());
      }
    }
  }

  private synchronized void endWork() {
    busy--;
    endIfIdle();
  }

  /** Returns whether the worker is to park before it listens again. */
  private synchronized boolean becomeIdle(Semaphore wakeUp, FuseRequest served, long tookNanos) {
    times.note(served, tookNanos);
    if (served.hasHeader()) {
      latencies.note(served.opcode(), tookNanos);
    }
    endWork();
    if (stopped) {
      return false;
    }
    if (listening < (listenerSkipped ? 1 : MAX_LISTENERS) || !backlog.isEmpty()) {
      listening++;
      return false;
    }
    parked.push(wakeUp);
    return true;
  }

  private void exitWorker(Transport.Channel channel, @Nullable Throwable cause) {
    if (!isLastToExit(cause)) {
      return;
    }
    try {
      // A notification may be waiting for one of these.
      while (pollBacklog(channel.request())) {
        channel.refuse();
      }
      transport.close(channel);
    } finally {
      end();
    }
  }

  private synchronized boolean isLastToExit(@Nullable Throwable cause) {
    if (cause != null && failure == null) {
      failure = cause;
      aborted = true;
    }
    stop();
    return --workers == 0;
  }

  @GuardedBy("this")
  private void stop() {
    if (!stopped && dispatcher.mode.callsMayStall()) {
      CompletableFuture.delayedExecutor(GRACE_MILLIS, TimeUnit.MILLISECONDS, Runnable::run)
          .execute(this::end);
    }
    stopped = true;
    stallWatchdog.stop();
    while (!parked.isEmpty()) {
      parked.pop().release();
    }
    endIfIdle();
  }

  @GuardedBy("this")
  private void endIfIdle() {
    if (aborted && busy == 0) {
      end();
    }
  }

  private synchronized void end() {
    end.complete(Optional.ofNullable(failure));
  }
}
