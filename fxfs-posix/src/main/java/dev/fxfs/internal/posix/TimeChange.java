package dev.fxfs.internal.posix;

import dev.fxfs.internal.posix.backend.Timestamp;

/** How one time stamp changes. These are the three choices of {@code utimensat}. */
@FunctionalInterface
public interface TimeChange {
  TimeChange OMIT = (current, now) -> current;
  TimeChange NOW = (current, now) -> now;

  static TimeChange to(Timestamp time) {
    return (current, now) -> time;
  }

  Timestamp apply(Timestamp current, Timestamp now);
}
