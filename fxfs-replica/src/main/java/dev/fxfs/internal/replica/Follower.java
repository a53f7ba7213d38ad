package dev.fxfs.internal.replica;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a replica up to date from a thread of its own. It queues nothing: what has yet to be sent
 * is the volume's difference from a replication snapshot. Thread-safe.
 */
public final class Follower implements AutoCloseable {
  private static final Duration LAST_TRANSFER = Duration.ofSeconds(5);

  private static final Duration LONGEST_BACK_OFF = Duration.ofMinutes(10);

  /** Errors that a retry cannot fix, and that stop the follower. */
  private static final Set<ErrorCode> PERMANENT =
      Set.of(
          ErrorCode.NOT_PERMITTED,
          ErrorCode.NOT_FXFS,
          ErrorCode.TOO_NEW,
          ErrorCode.NOT_FOUND,
          ErrorCode.READ_ONLY);

  private final SourceVolume origin;
  private final Supplier<KvStore> connect;
  private final boolean takeOver;
  private final Intervals intervals;
  private final ReplicationThrottle throttle;
  private final CountDownLatch stopping = new CountDownLatch(1);
  private final CountDownLatch stopped = new CountDownLatch(1);

  /** Held while the thread uses the engine, so that {@link #stop} can wait for the end of that. */
  private final Object engineUse = new Object();

  private volatile boolean cancelled;
  private volatile @Nullable KvStore store;
  private volatile @Nullable ReplicaSender sender;
  private volatile @Nullable FxfsException failure;
  private volatile boolean endedCurrent;
  private long collectAtNanos = System.nanoTime();
  private long verifyAtNanos = System.nanoTime();
  private final AtomicLong repairedPages = new AtomicLong();

  /** The replica has every change from before this time, which is at first the follower's start. */
  private volatile long currentAtNanos = System.nanoTime();

  /**
   * How a follower is doing.
   *
   * @param running false once it has stopped permanently
   * @param generation 0 until it has seen the replica hold a state of this volume
   * @param lag the longest that a change may have waited since the start, or zero if none waits
   * @param repairedPages how many damaged or missing pages of the replica it has replaced
   * @param lastError null again after a transfer that succeeds
   */
  public record Status(
      boolean running,
      long generation,
      Duration lag,
      long sentBytes,
      long repairedPages,
      @Nullable String lastError) {}

  /**
   * How long the thread waits.
   *
   * @param poll between checks of an unchanged volume
   * @param pause after a transfer, so that a busy volume is not flushed without pause
   * @param longestPause after a long transfer, and between attempts that keep failing
   * @param collect before it tries again to collect the garbage that a restore has pinned
   * @param verify between two parts of the replica that it reads back
   */
  record Intervals(
      Duration poll, Duration pause, Duration longestPause, Duration collect, Duration verify) {
    static final Intervals DEFAULT =
        new Intervals(
            Duration.ofMillis(250),
            Duration.ofSeconds(1),
            Duration.ofSeconds(3),
            Duration.ofSeconds(30),
            Duration.ofSeconds(10));
  }

  private Follower(
      SourceVolume origin, Supplier<KvStore> connect, boolean takeOver, Intervals intervals) {
    this.origin = origin;
    this.connect = connect;
    this.takeOver = takeOver;
    this.intervals = intervals;
    throttle = new ReplicationThrottle(origin.engine()::writtenBytes, System::nanoTime);
  }

  /**
   * Returns at once. The follower calls {@code connect} until it succeeds, and closes the store in
   * the end. It takes the replica over once at most, so two followers cannot keep displacing each
   * other.
   */
  public static Follower start(SourceVolume origin, Supplier<KvStore> connect, boolean takeOver) {
    return start(origin, connect, takeOver, Intervals.DEFAULT);
  }

  static Follower start(
      SourceVolume origin, Supplier<KvStore> connect, boolean takeOver, Intervals intervals) {
    Follower follower = new Follower(origin, connect, takeOver, intervals);
    Thread thread = new Thread(follower::run, "fxfs-replicate");
    thread.setDaemon(true);
    thread.start();
    return follower;
  }

  public Status status() {
    boolean running = stopped.getCount() > 0 && !cancelled;
    FxfsException last = failure;
    ReplicaSender active = sender;
    KvStore open = store;
    return new Status(
        running,
        active == null ? 0 : active.generation(),
        (cancelled ? endedCurrent : isCurrent())
            ? Duration.ZERO
            : Duration.ofNanos(System.nanoTime() - currentAtNanos).plusMillis(1),
        open == null ? 0 : open.stats().sentBytes(),
        repairedPages.get(),
        last == null ? null : last.getMessage());
  }

  /** Why the last attempt failed, if it did. */
  public @Nullable FxfsException failure() {
    return failure;
  }

  /** Returns whether the follower has stopped within this time. */
  public boolean awaitStop(Duration timeout) {
    return await(stopped, timeout);
  }

  /**
   * Allows this long for a last transfer, and then aborts it. The engine may be closed afterwards.
   *
   * @return whether the replica has the volume's current state
   */
  @CanIgnoreReturnValue
  public synchronized boolean stop(Duration lastTransfer) {
    if (!cancelled) {
      stopping.countDown();
      await(stopped, lastTransfer);
      cancelled = true;
      closeStore();
      synchronized (engineUse) {
        endedCurrent = isCurrent();
        saveProgress();
      }
    }
    return endedCurrent;
  }

  @Override
  public void close() {
    stop(LAST_TRANSFER);
  }

  private void run() {
    try {
      follow();
    } catch (RuntimeException | Error e) {
      failure = new FxfsException(ErrorCode.IO, "replication has stopped: " + e, e);
    } finally {
      closeStore();
      stopped.countDown();
    }
  }

  private void follow() {
    Duration backOff = intervals.poll();
    for (boolean last = false; !cancelled; ) {
      long startNanos = System.nanoTime();
      Duration pause;
      try {
        pause = step();
        backOff = intervals.poll();
      } catch (FxfsException e) {
        if (cancelled) {
          return;
        }
        failure = e;
        if (PERMANENT.contains(e.code())) {
          return;
        }
        // An attempt that reached the cluster may have sent much, so pause for as long as it took.
        Duration spent = Duration.ofNanos(System.nanoTime() - startNanos);
        pause = e.code() == ErrorCode.IO ? backOff : clamp(backOff, spent, LONGEST_BACK_OFF);
        backOff = clamp(intervals.poll(), backOff.multipliedBy(2), intervals.longestPause());
      }
      if (last) {
        return;
      }
      last = await(stopping, pause);
    }
  }

  /** Sends if there is a reason to, and returns how long to wait. */
  private Duration step() {
    KvStore open = store == null ? connect.get() : store;
    store = open;
    synchronized (engineUse) {
      requireRunning();
      ReplicaSender active = sender == null ? new ReplicaSender(origin, open) : sender;
      sender = active;
      long startNanos = System.nanoTime();
      throttle.beginWork();
      boolean verifies = stopping.getCount() > 0 && startNanos - verifyAtNanos >= 0;
      if (active.isCurrent()) {
        currentAtNanos = startNanos;
        if (failure == null
            && !verifies
            && (active.isCollected() || startNanos - collectAtNanos < 0)) {
          return intervals.poll();
        }
      }
      Verification verification = verifies ? Verification.FOLLOWER : Verification.NONE;
      TransferResult transfer =
          active.send(
              takeOver && !active.wasAdmitted(), verification, (done, total) -> pauseForWriters());
      repairedPages.addAndGet(transfer.repairedPages());
      if (verifies) {
        verifyAtNanos = System.nanoTime() + intervals.verify().toNanos();
      }
      failure = null;
      currentAtNanos = startNanos;
      collectAtNanos = System.nanoTime() + intervals.collect().toNanos();
      return clamp(
          intervals.pause(),
          Duration.ofNanos(System.nanoTime() - startNanos),
          intervals.longestPause());
    }
  }

  /** The last transfer before a stop takes no pause. */
  private void pauseForWriters() {
    await(stopping, throttle.pause(Duration.ofNanos(System.nanoTime() - currentAtNanos)));
    requireRunning();
  }

  private void saveProgress() {
    ReplicaSender active = sender;
    try {
      if (active != null && endedCurrent) {
        active.saveProgress();
      }
    } catch (FxfsException e) {
      failure = e;
    }
  }

  private boolean isCurrent() {
    ReplicaSender active = sender;
    FxfsException last = failure;
    try {
      return active != null
          && (last == null || !PERMANENT.contains(last.code()))
          && active.isCurrent();
    } catch (FxfsException e) {
      return false;
    }
  }

  private void requireRunning() {
    if (cancelled) {
      throw new FxfsException(ErrorCode.IO, "replication was stopped");
    }
  }

  private void closeStore() {
    KvStore open = store;
    if (open != null) {
      open.close();
    }
  }

  private static Duration clamp(Duration least, Duration wanted, Duration most) {
    return Collections.max(List.of(least, Collections.min(List.of(wanted, most))));
  }

  private static boolean await(CountDownLatch latch, Duration timeout) {
    try {
      return latch.await(TimeUnit.NANOSECONDS.convert(timeout), TimeUnit.NANOSECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return latch.getCount() == 0;
    }
  }
}
