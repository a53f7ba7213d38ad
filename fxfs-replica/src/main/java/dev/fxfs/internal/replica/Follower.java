package dev.fxfs.internal.replica;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Engine;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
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

  private final ReplicaLink link;
  private final Intervals intervals;
  private final ReplicationThrottle throttle;
  private final CountDownLatch stopping = new CountDownLatch(1);
  private final CountDownLatch stopped = new CountDownLatch(1);

  /** Held while the thread uses the engine, so that {@link #stop} can wait for the end of that. */
  private final Object engineUse = new Object();

  private volatile boolean cancelled;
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

  private Follower(Engine engine, ReplicaLink link, Intervals intervals) {
    this.link = link;
    this.intervals = intervals;
    throttle = new ReplicationThrottle(engine::writtenBytes, System::nanoTime);
  }

  /** Returns at once. The follower closes the link in the end. */
  public static Follower start(Engine engine, ReplicaLink link) {
    return start(engine, link, Intervals.DEFAULT);
  }

  static Follower start(
      SourceVolume origin, Supplier<KvStore> connect, boolean takeOver, Intervals intervals) {
    return start(origin.engine(), new ClusterLink(origin, connect, takeOver), intervals);
  }

  private static Follower start(Engine engine, ReplicaLink link, Intervals intervals) {
    Follower follower = new Follower(engine, link, intervals);
    Thread thread = new Thread(follower::run, "fxfs-replicate");
    thread.setDaemon(true);
    thread.start();
    return follower;
  }

  public Status status() {
    boolean running = stopped.getCount() > 0 && !cancelled;
    FxfsException last = failure;
    return new Status(
        running,
        link.generation(),
        (cancelled ? endedCurrent : isCurrent())
            ? Duration.ZERO
            : Duration.ofNanos(System.nanoTime() - currentAtNanos).plusMillis(1),
        link.sentBytes(),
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
      link.abort();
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
      link.close();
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
        if (link.isPermanent(e)) {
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
    link.connect();
    synchronized (engineUse) {
      requireRunning();
      long startNanos = System.nanoTime();
      throttle.beginWork();
      boolean verifies =
          link.verifies() && stopping.getCount() > 0 && startNanos - verifyAtNanos >= 0;
      if (link.isCurrent()) {
        currentAtNanos = startNanos;
        if (failure == null
            && !verifies
            && (link.isCollected() || startNanos - collectAtNanos < 0)) {
          return intervals.poll();
        }
      }
      repairedPages.addAndGet(link.send(verifies, this::pauseForWriters));
      if (verifies) {
        verifyAtNanos = System.nanoTime() + intervals.verify().toNanos();
      }
      failure = null;
      currentAtNanos = startNanos;
      collectAtNanos = System.nanoTime() + intervals.collect().toNanos();
      Duration spent = Duration.ofNanos(System.nanoTime() - startNanos);
      return Collections.max(
          List.of(link.shortestPause(), clamp(intervals.pause(), spent, intervals.longestPause())));
    }
  }

  /** The last transfer before a stop takes no pause. */
  private void pauseForWriters() {
    await(stopping, throttle.pause(Duration.ofNanos(System.nanoTime() - currentAtNanos)));
    requireRunning();
  }

  private void saveProgress() {
    try {
      if (endedCurrent) {
        link.saveProgress();
      }
    } catch (FxfsException e) {
      failure = e;
    }
  }

  private boolean isCurrent() {
    FxfsException last = failure;
    try {
      return (last == null || !link.isPermanent(last)) && link.isCurrent();
    } catch (FxfsException e) {
      return false;
    }
  }

  private void requireRunning() {
    if (cancelled) {
      throw new FxfsException(ErrorCode.IO, "replication was stopped");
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
