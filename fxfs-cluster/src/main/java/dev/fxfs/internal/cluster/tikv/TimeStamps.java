package dev.fxfs.internal.cluster.tikv;

/** TiKV's time stamps: milliseconds since 1970 on the placement driver's clock, and a counter. */
final class TimeStamps {
  private static final int COUNTER_BITS = 18;

  private TimeStamps() {}

  static long of(long millis, long counter) {
    return (millis << COUNTER_BITS) + counter;
  }

  static long millisOf(long time) {
    return time >>> COUNTER_BITS;
  }
}
