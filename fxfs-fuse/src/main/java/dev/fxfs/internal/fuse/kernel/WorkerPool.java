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
 * <em>busy</em> with one, or <em>resting</em>.
 *
 * <ol>
 *   <li>The last listener to become busy calls up another, up to a bound, so that a slow request
 *       delays no other.
 *   <li>The kernel wakes listeners in turn, so each one more makes a lone client meet colder
 *       caches. A worker therefore rests when enough others listen.
 *   <li>Waking a thread costs more than most requests do. So one worker serves a caller who is
 *       alone, and stays awake between its requests. Nobody listens meanwhile, unless the {@link
 *       StallWatchdog} sees a request take long.
 *   <li>For the same reason, {@linkplain ServiceTimes brief} requests of several callers get no
 *       more workers than half of the processors.
 *   <li>On a shared back end every worker may wait for a network. The last one then only listens,
 *       so that an INTERRUPT is still heard, and keeps other requests in a {@link Backlog}.
 *   <li>No worker waits for another request. A reply that has to follow the dropping of cached
 *       contents is left to {@link NoticeSender}.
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
   * How long the end waits for calls of a shared back end. It may not answer for long, and is built
   * for clients that vanish.
   */
  private static final long GRACE_MILLIS = 500;

  private static final Logger LOG = LoggerFactory.getLogger(WorkerPool.class);

  private final Transport transport;
  private final Dispatcher dispatcher;
  private final LateReplies late;
  private final Runnable farewell;
  private final CompletableFuture<Optional<Throwable>> end = new CompletableFuture<>();

  private final StallWatchdog stallWatchdog = new StallWatchdog(this::ensureListener);

  @GuardedBy("this")
  private final Callers callers = new Callers();

  @GuardedBy("this")
  private final ServiceTimes times = new ServiceTimes();

  /** Whether the latest request was left without a listener for the next. */
  @GuardedBy("this")
  private boolean sparing;

  /** Whether the latest request came from a caller who is alone. Written under the lock. */
  private volatile boolean alone;

  /** The wake-up calls of those at rest, the warmest first. */
  @GuardedBy("this")
  private final Deque<Semaphore> resting = new ArrayDeque<>(MAX_WORKERS);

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
  private boolean abandoned;

  @GuardedBy("this")
  private @Nullable Throwable failure;

  /** {@code farewell} runs before the reply to DESTROY, and may call {@link #awaitEnd}. */
  WorkerPool(Transport transport, Dispatcher dispatcher, LateReplies late, Runnable farewell) {
    this.late = late;
    this.farewell = farewell;
    this.transport = transport;
    this.dispatcher = dispatcher;
  }

  synchronized void start(Transport.Lane firstLane) {
    spawn(firstLane);
    stallWatchdog.start();
  }

  /**
   * Lets the requests under way finish and refuses all others. Each refusal ends a listener, and
   * the last one ends the connection.
   */
  synchronized void abandon() {
    abandoned = true;
    stop();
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
  private void spawn(Transport.Lane lane) {
    Thread thread = new Thread(() -> work(lane), "fxfs-fuse-" + workers);
    thread.setDaemon(true);
    thread.start();
    workers++;
    listening++;
  }

  private void work(Transport.Lane lane) {
    Throwable broke = null;
    try {
      Semaphore wakeUp = new Semaphore(0);
      boolean more = true;
      while (more) {
        more = receive(lane) && serve(lane, wakeUp);
      }
    } catch (Throwable e) {
      // A request may be unanswered now. Only the end of the connection frees its caller.
      broke = e;
    } finally {
      leave(lane, broke);
    }
  }

  private boolean receive(Transport.Lane lane) {
    if (!dispatcher.mode.callsMayStall) {
      return lane.receive();
    }
    while (!takeUp(lane.request())) {
      if (!lane.receive()) {
        return false;
      }
      if (!putOff(lane.request())) {
        break;
      }
    }
    return true;
  }

  private synchronized boolean takeUp(Request into) {
    return !isLastListener() && backlog.poll(into);
  }

  private synchronized boolean putOff(Request request) {
    return isLastListener() && dispatcher.handler.mayStall(request) && backlog.offer(request);
  }

  @GuardedBy("this")
  private boolean isLastListener() {
    return !stopped && listening == 1 && workers == MAX_WORKERS && resting.isEmpty();
  }

  /** Returns whether to listen for another request. */
  private boolean serve(Transport.Lane lane, Semaphore wakeUp) {
    if (!becomeBusy(lane.request())) {
      lane.refuse();
      return false;
    }
    boolean hasReply;
    boolean rests;
    Runnable followUp;
    long start = System.nanoTime();
    try {
      hasReply = dispatcher.dispatch(lane.request(), lane.reply());
      followUp = lane.reply().takeFollowUp();
      if (followUp != null && !mayFollowUpLater()) {
        followUp.run();
        followUp = null;
      }
    } finally {
      // Before the reply, or the client's next request would find this worker still counted busy.
      rests = becomeIdle(wakeUp, lane.request(), System.nanoTime() - start);
    }
    if (hasReply && (lane.reply().waitsForOthers() || lane.reply().hold() != null)) {
      replyLater(lane.request().unique(), lane.reply());
    } else if (hasReply) {
      if (lane.request().opcode() == Opcode.DESTROY) {
        abandon();
        farewell.run();
      }
      lane.send();
    }
    if (followUp != null) {
      try {
        followUp.run();
      } finally {
        endWork();
      }
    }
    if (rests) {
      wakeUp.acquireUninterruptibly();
    } else if (alone) {
      lane.linger();
    }
    return !isStopped();
  }

  @SuppressWarnings("FutureReturnValueIgnored") // Nobody is left to tell if no reply can be sent.
  private void replyLater(long unique, Reply reply) {
    List<Long> stale = reply.staleInodes();
    Reply.Range range = reply.staleRange();
    Reply.Remainder remainder = reply.remainder();
    byte[] finished = reply.copy();
    Supplier<byte[]> bytes = () -> remainder == null ? finished : finish(unique, remainder);
    // A WRITE that holds a page must not queue behind the notices that wait for that page.
    Runnable answer =
        reply.waitsForOthers()
            ? () -> late.invalidateThenAnswer(stale, range, bytes)
            : () -> late.answer(stale, finished);
    CompletableFuture<Void> hold = reply.hold();
    if (hold == null) {
      answer.run();
    } else {
      hold.thenRun(answer);
    }
  }

  /** Counts as busy, since the remainder may call the back end. */
  private byte[] finish(long unique, Reply.Remainder remainder) {
    synchronized (this) {
      if (stopped) {
        return Reply.withoutBody(unique, Errno.ENOTCONN);
      }
      busy++;
    }
    try {
      return Dispatcher.finish(unique, remainder);
    } finally {
      endWork();
    }
  }

  private synchronized boolean becomeBusy(Request request) {
    if (stopped) {
      return false;
    }
    alone = callers.isAlone(request);
    sparing =
        alone
            || (busy + 1 >= MAX_BRIEFLY_BUSY
                && !dispatcher.mode.callsMayStall
                && times.isBrief(request));
    if (--listening == 0) {
      if (sparing) {
        stallWatchdog.begin();
      } else {
        callUp();
      }
    }
    busy++;
    return true;
  }

  /**
   * Work can follow the reply if this worker is the one to take the next request. It then counts as
   * busy until that is done, and also as listening, so that no request overtakes the work.
   */
  private synchronized boolean mayFollowUpLater() {
    boolean only = alone && listening == 0 && busy == 1 && !dispatcher.mode.callsMayStall;
    busy += only ? 1 : 0;
    return only;
  }

  private synchronized void ensureListener() {
    if (!stopped && listening == 0) {
      callUp();
    }
  }

  @GuardedBy("this")
  private void callUp() {
    Semaphore warmest = resting.poll();
    if (warmest != null) {
      listening++;
      warmest.release();
    } else if (workers < MAX_WORKERS) {
      try {
        spawn(transport.openLane());
      } catch (OutOfMemoryError e) {
        LOG.warn("serving with only {} workers: {}", workers, e.getMessage());
      }
    }
  }

  private synchronized void endWork() {
    busy--;
    endIfQuiet();
  }

  /** Returns whether the worker is to wait for its wake-up call before it listens again. */
  private synchronized boolean becomeIdle(Semaphore wakeUp, Request served, long tookNanos) {
    times.note(served, tookNanos);
    endWork();
    if (stopped) {
      return false;
    }
    if (listening < (sparing ? 1 : MAX_LISTENERS) || !backlog.isEmpty()) {
      listening++;
      return false;
    }
    resting.push(wakeUp);
    return true;
  }

  private void leave(Transport.Lane lane, @Nullable Throwable broke) {
    if (!isLastToLeave(broke)) {
      return;
    }
    try {
      // A notice may be waiting for one of these.
      while (takeUp(lane.request())) {
        lane.refuse();
      }
      transport.close(lane);
    } finally {
      end();
    }
  }

  private synchronized boolean isLastToLeave(@Nullable Throwable broke) {
    if (broke != null && failure == null) {
      failure = broke;
      abandoned = true;
    }
    stop();
    return --workers == 0;
  }

  @GuardedBy("this")
  private void stop() {
    if (!stopped && dispatcher.mode.callsMayStall) {
      CompletableFuture.delayedExecutor(GRACE_MILLIS, TimeUnit.MILLISECONDS, Runnable::run)
          .execute(this::end);
    }
    stopped = true;
    stallWatchdog.stop();
    while (!resting.isEmpty()) {
      resting.pop().release();
    }
    endIfQuiet();
  }

  @GuardedBy("this")
  private void endIfQuiet() {
    if (abandoned && busy == 0) {
      end();
    }
  }

  private synchronized void end() {
    end.complete(Optional.ofNullable(failure));
  }
}
