package dev.fxfs.internal.cluster.kv;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.BooleanSupplier;

/**
 * The time that one call may take, and the pauses between its attempts. Used by one thread.
 *
 * <p>An interrupt is deferred until {@link #close}, because an interrupted commit could not tell
 * whether it had been applied.
 */
public final class Deadline implements AutoCloseable {
  private static final long FIRST_PAUSE_MILLIS = 2;

  /** Short enough that a call notices soon when the cluster is back, or the store is closed. */
  private static final long LONGEST_PAUSE_MILLIS = 250;

  /** A member that hangs must not use up the time in which another could answer. */
  private static final long FIRST_ATTEMPT_MILLIS = 2000;

  /** With less time, a "no reply" error would hide the reason that earlier attempts found. */
  private static final long LAST_ATTEMPT_MILLIS = 200;

  private final Duration timeout;
  private final BooleanSupplier closed;
  private final long startNanos = System.nanoTime();
  private long pauseMillis = FIRST_PAUSE_MILLIS;
  private long attemptMillis;
  private boolean interrupted = Thread.interrupted();

  public Deadline(Duration timeout) {
    this(timeout, () -> false);
  }

  public Deadline(Duration timeout, BooleanSupplier closed) {
    this.timeout = timeout;
    this.closed = closed;
    attemptMillis = Math.min(FIRST_ATTEMPT_MILLIS, timeout.toMillis() / 4 + 1);
  }

  public long remainingMillis() {
    return Math.max(0, timeout.minusNanos(System.nanoTime() - startNanos).toMillis());
  }

  /** How long to wait for one reply, given the time that sending its request may take. */
  public long attemptMillis(long sendingMillis) {
    return Math.max(
        LAST_ATTEMPT_MILLIS, Math.min(attemptMillis + sendingMillis, remainingMillis()));
  }

  /** A new deadline for a part of this call, which ends no later. */
  public Deadline atMost(Duration part) {
    return new Deadline(Duration.ofMillis(Math.min(part.toMillis(), remainingMillis())), closed);
  }

  /** Notes a time-out. The link may just be slow, so the next attempt may wait longer. */
  public void attemptTimedOut() {
    attemptMillis = Math.min(attemptMillis * 2, timeout.toMillis());
  }

  /** Sleeps for a random time that grows with each call. False if no time is left after it. */
  public boolean pause() {
    long millis = 1 + ThreadLocalRandom.current().nextLong(pauseMillis);
    pauseMillis = Math.min(pauseMillis * 2, LONGEST_PAUSE_MILLIS);
    try {
      Thread.sleep(Math.min(millis, remainingMillis()));
    } catch (InterruptedException e) {
      interrupted = true;
    }
    return remainingMillis() > 0;
  }

  /**
   * Pauses after an attempt that failed for the given reason.
   *
   * @throws FxfsException IO if there is to be no other attempt
   */
  public void pauseAfter(String reason) {
    requireOpen();
    if (!pause()) {
      throw new FxfsException(ErrorCode.IO, "gave up after " + this + ": " + reason);
    }
  }

  void requireOpen() {
    if (closed.getAsBoolean()) {
      throw new FxfsException(ErrorCode.IO, "the connection is closed");
    }
  }

  @Override
  public void close() {
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  /** The whole time allowed, for messages. */
  @Override
  public String toString() {
    long millis = timeout.toMillis();
    return millis % 1000 == 0 ? millis / 1000 + " s" : millis + " ms";
  }
}
