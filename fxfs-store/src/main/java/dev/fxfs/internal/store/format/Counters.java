package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.space.DeviceMeter;
import java.util.Collections;
import java.util.EnumMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLongArray;

/** The current value of each {@link Counter}. Thread-safe. */
public final class Counters {
  private final AtomicLongArray values = new AtomicLongArray(Counter.values().length);

  public void add(Counter counter, long amount) {
    values.addAndGet(counter.ordinal(), amount);
  }

  public void set(Counter counter, long value) {
    values.set(counter.ordinal(), value);
  }

  public void addAll(Map<Counter, Long> earlier) {
    earlier.forEach(this::add);
  }

  /** Counts a failed read as corruption, unless {@link DeviceMeter} counted it as an I/O error. */
  public void addDamage(FxfsException problem) {
    if (problem.code() != ErrorCode.IO) {
      add(Counter.CORRUPTION_ERRORS, 1);
    }
  }

  public long get(Counter counter) {
    return values.get(counter.ordinal());
  }

  public Map<Counter, Long> snapshot() {
    Map<Counter, Long> all = new EnumMap<>(Counter.class);
    for (Counter counter : Counter.values()) {
      all.put(counter, get(counter));
    }
    return Collections.unmodifiableMap(all);
  }

  /** The sum of the error counts in {@code values}. */
  public static long errors(Map<Counter, Long> values) {
    return values.getOrDefault(Counter.READ_ERRORS, 0L)
        + values.getOrDefault(Counter.WRITE_ERRORS, 0L)
        + values.getOrDefault(Counter.FLUSH_ERRORS, 0L)
        + values.getOrDefault(Counter.CORRUPTION_ERRORS, 0L)
        + values.getOrDefault(Counter.LOST_WRITES, 0L)
        + values.getOrDefault(Counter.REPAIRS, 0L);
  }
}
