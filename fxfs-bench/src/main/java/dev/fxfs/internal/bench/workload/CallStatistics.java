package dev.fxfs.internal.bench.workload;

import dev.fxfs.internal.posix.WriteObserver;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.HdrHistogram.Histogram;

/** Counts and times a program's calls to a file system. Thread-safe. */
public final class CallStatistics implements WriteObserver {
  /** Percentiles are right to one part in a thousand. */
  private static final int SIGNIFICANT_DIGITS = 3;

  /** The calls that are timed. */
  enum Kind {
    CREATE,
    WRITE,
    FSYNC,
    RENAME,
    DELETE
  }

  /** How long the calls of one kind took. */
  public record Latency(
      String operation,
      long count,
      long p50Nanos,
      long p90Nanos,
      long p99Nanos,
      long p999Nanos,
      long maxNanos) {}

  private final Map<Kind, Histogram> histograms = new EnumMap<>(Kind.class);
  private long writtenBytes;

  @Override
  public synchronized void wrote(long bytes, long elapsedNanos) {
    writtenBytes += bytes;
    add(Kind.WRITE, elapsedNanos);
  }

  @Override
  public void synced(long elapsedNanos) {
    add(Kind.FSYNC, elapsedNanos);
  }

  synchronized void add(Kind kind, long elapsedNanos) {
    histograms
        .computeIfAbsent(kind, unused -> new Histogram(SIGNIFICANT_DIGITS))
        .recordValue(elapsedNanos);
  }

  public synchronized long writtenBytes() {
    return writtenBytes;
  }

  /** One for each kind of call that was made. */
  public synchronized List<Latency> latencies() {
    List<Latency> all = new ArrayList<>();
    histograms.forEach(
        (kind, times) ->
            all.add(
                new Latency(
                    kind.name().toLowerCase(Locale.ROOT),
                    times.getTotalCount(),
                    times.getValueAtPercentile(50),
                    times.getValueAtPercentile(90),
                    times.getValueAtPercentile(99),
                    times.getValueAtPercentile(99.9),
                    times.getMaxValue())));
    return all;
  }
}
