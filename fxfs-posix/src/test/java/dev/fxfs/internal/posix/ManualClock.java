package dev.fxfs.internal.posix;

import dev.fxfs.internal.posix.backend.Timestamp;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZoneOffset;

/** Advances only when told to, so a test knows exactly which time an operation must set. */
public final class ManualClock extends Clock {
  private volatile Instant now = Instant.ofEpochSecond(1_700_000_000L, 123_456_789);

  /** Moves on, and returns the new time. */
  public Timestamp tick() {
    now = now.plusNanos(1_000_000_001L);
    return Timestamp.now(this);
  }

  @Override
  public Instant instant() {
    return now;
  }

  @Override
  public ZoneId getZone() {
    return ZoneOffset.UTC;
  }

  @Override
  public Clock withZone(ZoneId zone) {
    throw new UnsupportedOperationException();
  }
}
