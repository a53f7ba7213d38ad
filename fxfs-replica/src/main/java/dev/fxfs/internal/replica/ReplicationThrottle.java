package dev.fxfs.internal.replica;

import java.time.Duration;
import java.util.function.LongSupplier;

/**
 * Tells a follower how long to pause, so that local writers have the processors to themselves.
 * There is no pause under a light load, or once the replica is far behind. One thread.
 */
final class ReplicationThrottle {
  /** Writers that send this much to the device count as busy. */
  private static final long BUSY_BYTES_PER_SECOND = 2 << 20;

  /** From this lag on, the follower does not pause. */
  private static final Duration LONGEST_LAG = Duration.ofSeconds(30);

  /** The follower then works for a tenth of the time. */
  private static final int PAUSE_PER_WORK = 9;

  private static final Duration SHORTEST_WORK = Duration.ofMillis(20);
  private static final Duration LONGEST_PAUSE = Duration.ofSeconds(1);

  /** The journal reaches the device in bursts, which a shorter sample could miss. */
  private static final Duration SHORTEST_SAMPLE = Duration.ofMillis(200);

  private final LongSupplier writtenBytes;
  private final LongSupplier nanoTime;
  private long workFromNanos;
  private long sampledAtNanos;
  private long bytesAtSample;
  private boolean busy;

  ReplicationThrottle(LongSupplier writtenBytes, LongSupplier nanoTime) {
    this.writtenBytes = writtenBytes;
    this.nanoTime = nanoTime;
    workFromNanos = nanoTime.getAsLong();
    sampledAtNanos = workFromNanos;
    bytesAtSample = writtenBytes.getAsLong();
  }

  /** Starts timing a period of work. */
  void beginWork() {
    workFromNanos = nanoTime.getAsLong();
    sample(workFromNanos);
  }

  /** Returns the pause that the work since the last pause calls for. The caller must take it. */
  Duration pause(Duration lag) {
    long now = nanoTime.getAsLong();
    long workNanos = now - workFromNanos;
    if (workNanos < SHORTEST_WORK.toNanos()) {
      return Duration.ZERO;
    }
    sample(now);
    long pauseNanos =
        busy && lag.compareTo(LONGEST_LAG) < 0
            ? Math.min(PAUSE_PER_WORK * workNanos, LONGEST_PAUSE.toNanos())
            : 0;
    workFromNanos = now + pauseNanos;
    return Duration.ofNanos(pauseNanos);
  }

  private void sample(long now) {
    if (now - sampledAtNanos >= SHORTEST_SAMPLE.toNanos()) {
      long bytes = writtenBytes.getAsLong();
      busy = (bytes - bytesAtSample) * 1e9 / (now - sampledAtNanos) >= BUSY_BYTES_PER_SECOND;
      sampledAtNanos = now;
      bytesAtSample = bytes;
    }
  }
}
