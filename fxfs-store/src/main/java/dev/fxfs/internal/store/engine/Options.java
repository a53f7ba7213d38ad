package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.MaintenanceOptions;
import dev.fxfs.internal.store.commit.MaintenanceSteps;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.WrappedKey;
import java.security.SecureRandom;
import java.time.Clock;
import java.time.Duration;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** How an engine runs. None of it is stored. Immutable. */
public final class Options {
  /** Enough that threads on different files seldom share a lock. */
  private static final int LOCK_STRIPES = 4096;

  private final long cacheBytes;
  private final MaintenanceOptions limits;
  private final int openBuckets;
  private final int lockStripes;
  private final @Nullable RandomGenerator random;
  private final Clock clock;
  private final WrappedKey.Cost keyCost;

  private Options(
      long cacheBytes,
      MaintenanceOptions limits,
      int openBuckets,
      int lockStripes,
      @Nullable RandomGenerator random,
      Clock clock,
      WrappedKey.Cost keyCost) {
    this.keyCost = keyCost;
    this.cacheBytes = cacheBytes;
    this.limits = limits;
    this.openBuckets = openBuckets;
    this.lockStripes = lockStripes;
    this.random = random;
    this.clock = clock;
  }

  /** With a cache and memtables that fit the heap. */
  public static Options defaults() {
    MemoryBudget budget = MemoryBudget.ofThisProcess();
    MaintenanceOptions limits =
        new MaintenanceOptions(
            budget.memtableBytes(), Duration.ofSeconds(5), true, MaintenanceSteps.NONE);
    return new Options(
        budget.cacheBytes(),
        limits,
        BucketId.COUNT,
        LOCK_STRIPES,
        null,
        Clock.systemUTC(),
        WrappedKey.Cost.DEFAULT);
  }

  /** Bounds the cache of metadata. A small one also makes the memtables smaller. */
  public Options withCacheBytes(long bytes) {
    if (bytes < 0) {
      throw new FxfsException(ErrorCode.INVALID, "the cache cannot have " + bytes + " bytes");
    }
    long memtableBytes = Math.min(limits.memtableBytes(), MemoryBudget.memtableBytesBeside(bytes));
    return new Options(bytes, limits, openBuckets, lockStripes, random, clock, keyCost)
        .withMemtableBytes(memtableBytes);
  }

  /** How long committed work may wait for a flush. */
  public Options withCommitInterval(Duration interval) {
    if (interval.toMillis() < 1 || interval.toDays() > 365) {
      throw new FxfsException(ErrorCode.INVALID, "the commit interval must be 1 ms to a year");
    }
    return with(limits.memtableBytes(), interval, limits.background(), limits.steps());
  }

  public Options withMemtableBytes(long bytes) {
    return with(bytes, limits.commitInterval(), limits.background(), limits.steps());
  }

  /** Without threads, maintenance runs inside the callers' operations and nothing is timed. */
  public Options withBackground(boolean background) {
    return with(limits.memtableBytes(), limits.commitInterval(), background, limits.steps());
  }

  /**
   * How many buckets of blobs stay open, in all volumes and snapshots together. Keys are spread
   * evenly, so with fewer than the default many puts would close and flush a bucket.
   */
  public Options withOpenBuckets(int count) {
    return new Options(cacheBytes, limits, count, lockStripes, random, clock, keyCost);
  }

  public Options withSteps(MaintenanceSteps steps) {
    return with(limits.memtableBytes(), limits.commitInterval(), limits.background(), steps);
  }

  /** With few stripes, objects share locks and transactions are often rerun. */
  public Options withLockStripes(int stripes) {
    return new Options(cacheBytes, limits, openBuckets, stripes, random, clock, keyCost);
  }

  /** The source of ids, salts and nonces. It must never repeat itself on one device. */
  public Options withRandom(RandomGenerator newRandom) {
    return new Options(cacheBytes, limits, openBuckets, lockStripes, newRandom, clock, keyCost);
  }

  public Options withClock(Clock newClock) {
    return new Options(cacheBytes, limits, openBuckets, lockStripes, random, newClock, keyCost);
  }

  /** What a guess at a passphrase costs, for the keys that are wrapped from now on. */
  public Options withKeyCost(WrappedKey.Cost cost) {
    return new Options(cacheBytes, limits, openBuckets, lockStripes, random, clock, cost);
  }

  WrappedKey.Cost keyCost() {
    return keyCost;
  }

  public long cacheBytes() {
    return cacheBytes;
  }

  MaintenanceOptions limits() {
    return limits;
  }

  int maxOpenTrees() {
    return openBuckets;
  }

  int lockStripes() {
    return lockStripes;
  }

  Clock clock() {
    return clock;
  }

  /** A value that differs at each mount. A secure default would slow start-up. */
  long nonce() {
    return (random == null ? new SplittableRandom() : random).nextLong();
  }

  /** The source of values that must be hard to guess. */
  RandomGenerator secrets() {
    return random == null ? new SecureRandom() : random;
  }

  private Options with(
      long memtableBytes, Duration interval, boolean background, MaintenanceSteps steps) {
    MaintenanceOptions newLimits =
        new MaintenanceOptions(memtableBytes, interval, background, steps);
    return new Options(cacheBytes, newLimits, openBuckets, lockStripes, random, clock, keyCost);
  }
}
