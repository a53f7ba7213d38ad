package dev.fxfs.internal.replica;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.time.Duration;
import org.junit.jupiter.api.Test;

class ReplicationThrottleTest {
  private static final Duration STEP = Duration.ofMillis(5);

  private long nanos;
  private long writtenBytes;
  private final ReplicationThrottle throttle =
      new ReplicationThrottle(() -> writtenBytes, () -> nanos);

  /** The share of 20 seconds for which a follower with endless work gets to do it. */
  private double shareOfWork(long bytesPerSecond, Duration lag) {
    long start = nanos;
    long workNanos = 0;
    while (nanos - start < Duration.ofSeconds(20).toNanos()) {
      pass(STEP, bytesPerSecond);
      workNanos += STEP.toNanos();
      pass(throttle.pause(lag), bytesPerSecond);
    }
    return (double) workNanos / (nanos - start);
  }

  private void pass(Duration time, long bytesPerSecond) {
    nanos += time.toNanos();
    writtenBytes += bytesPerSecond * time.toMillis() / 1000;
  }

  @Test
  void aFollowerPausesOnlyWhileWritersAreBusy() {
    assertThat(shareOfWork(1 << 20, Duration.ZERO)).isEqualTo(1);
    assertThat(shareOfWork(20 << 20, Duration.ZERO)).isCloseTo(0.1, within(0.02));
    assertThat(shareOfWork(0, Duration.ZERO)).isGreaterThan(0.97);
  }

  @Test
  void aReplicaThatIsFarBehindComesFirst() {
    assertThat(shareOfWork(20 << 20, Duration.ofSeconds(30))).isEqualTo(1);
  }
}
