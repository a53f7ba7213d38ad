package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.WrappedKey;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.random.RandomGenerator;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;

/**
 * How the engine under test runs. Without background threads, a run depends on its seed alone.
 *
 * @param reruns whether the first run of every transaction is aborted
 */
public record Setup(
    long memtableBytes, long cacheBytes, int lockStripes, boolean reruns, boolean background) {
  /** So large that only the journal's length starts a flush. */
  public static final long ROOMY_MEMTABLE_BYTES = 32 << 20;

  /** Mostly memtables so small that flushes and compactions happen all the time. */
  public static Arbitrary<Setup> any() {
    return Combinators.combine(
            Arbitraries.of(ROOMY_MEMTABLE_BYTES, 20_000L, 6_000L, 3_000L, 1_500L),
            Arbitraries.of(1L << 20, 0L),
            Arbitraries.of(64, 2, 1),
            Arbitraries.of(false, true))
        .as(
            (memtable, cache, stripes, reruns) ->
                new Setup(memtable, cache, stripes, reruns, false));
  }

  public static Setup withMemtable(long bytes) {
    return new Setup(bytes, 1 << 20, 64, false, false);
  }

  public Setup withBackground(boolean threads) {
    return new Setup(memtableBytes, cacheBytes, lockStripes, reruns, threads);
  }

  Options options(RandomGenerator random) {
    return Options.defaults()
        .withCacheBytes(cacheBytes)
        .withMemtableBytes(memtableBytes)
        .withLockStripes(lockStripes)
        // Where memory is short, buckets are also closed all the time.
        .withOpenBuckets(memtableBytes < 10_000 ? 2 : Blobs.BUCKETS)
        .withBackground(background)
        .withCommitInterval(Duration.ofMillis(50))
        .withKeyCost(new WrappedKey.Cost(8, 1))
        .withRandom(random)
        .withClock(Clock.fixed(Instant.EPOCH, ZoneOffset.UTC));
  }
}
