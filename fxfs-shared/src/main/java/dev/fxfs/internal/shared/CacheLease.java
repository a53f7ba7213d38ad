package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.shared.CacheLeaseRecord.State;
import java.security.SecureRandom;
import java.time.Clock;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Lets one busy mount at a time answer from its {@link ValueCache}, while no other client changes a
 * file. Every client of the file system has one, and uses its stores. Safe for use by many threads.
 *
 * <ol>
 *   <li>A commit that writes a key which may be cached guards the lease, and needs it to be free or
 *       its own.
 *   <li>The holder uses its cache for one term after it has asked for a snapshot that showed the
 *       lease as held. So it renews the lease by reading it, or by a commit that guards it.
 *   <li>Another client marks the lease as recalled, waits for longer than a term, and frees it. It
 *       needs no answer, so the holder may be idle, stopped, cut off or dead.
 * </ol>
 *
 * <p>Clocks measure only these two spans. A clock that runs far too slowly could make the holder
 * read old values, but not commit on them.
 */
final class CacheLease {
  private static final Logger LOG = LoggerFactory.getLogger(CacheLease.class);

  /** A mount is busy if its calls have asked the cluster {@link Timing#busyReads} times in this. */
  private static final long BUSY_WINDOW_NANOS = TimeUnit.SECONDS.toNanos(2);

  /**
   * @param term part of the format, since it must be shorter than every client's wait
   * @param holdOff the least time between two takings, which bounds the share of time in recalls
   */
  record Timing(Duration term, Duration holdOff, int busyReads, Clock wallClock) {
    static final Timing DEFAULT =
        new Timing(Duration.ofMillis(100), Duration.ofSeconds(5), 32, Clock.systemUTC());

    /** Allows for clocks whose rates differ by up to a half. */
    Duration recallWait() {
      return term.plus(term.dividedBy(2));
    }
  }

  private final KvStore bare;
  private final KvStore store;
  private final KvStore cachingStore;
  private final Timing timing;
  private final ValueCache cache;

  @GuardedBy("this")
  private @Nullable CacheLeaseRecord lastSeen;

  @GuardedBy("this")
  private long holdOffEnd = System.nanoTime();

  @GuardedBy("this")
  private long windowStart = System.nanoTime();

  @GuardedBy("this")
  private int readsInWindow;

  /** If the file system lacks the feature, both stores are the bare one, and nothing is cached. */
  CacheLease(KvStore bare, SharedSuperblock superblock, Timing timing) {
    this.bare = bare;
    this.timing = timing;
    cache = new ValueCache(timing.term(), timing.wallClock());
    store = superblock.hasCacheLease() ? view(/* readsCache= */ false) : bare;
    cachingStore = superblock.hasCacheLease() ? view(/* readsCache= */ true) : bare;
  }

  /** Its transactions read from the cluster. */
  KvStore store() {
    return store;
  }

  /** Its transactions read from the cache if they can, and may conflict even if they only read. */
  KvStore cachingStore() {
    return cachingStore;
  }

  boolean isHeld() {
    return cache.isValid();
  }

  /** Makes one attempt, if this mount is busy and nobody has taken the lease lately. */
  void takeIfBusy() {
    if (!claimAttempt()) {
      return;
    }
    try {
      CacheLeaseRecord present = bare.transact(CacheLeaseRecord::read);
      if (isOwn(present)) {
        return;
      } else if (present.state() != State.FREE) {
        recall(present);
      }
      long serial = new SecureRandom().nextLong(1, Long.MAX_VALUE);
      cache.reset(serial);
      replace(present.in(State.FREE), new CacheLeaseRecord(State.HELD, serial));
    } catch (FxfsException e) {
      if (e.code() == ErrorCode.IO) {
        throw e;
      }
      LOG.debug("goes on without a cache: {}", e.getMessage());
    }
  }

  boolean isOwn(CacheLeaseRecord lease) {
    return lease.state() == State.HELD && cache.belongsTo(lease.serial());
  }

  /** Returns once that lease, which is not free, has been freed by this client or by another. */
  void recall(CacheLeaseRecord lease) {
    CacheLeaseRecord recalled = lease.in(State.RECALLED);
    if (replace(lease.in(State.HELD), recalled).equals(recalled)) {
      try {
        TimeUnit.NANOSECONDS.sleep(timing.recallWait().toNanos());
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
        throw new FxfsException(ErrorCode.IO, "interrupted while waiting for another mount", e);
      }
      replace(recalled, lease.in(State.FREE));
    }
  }

  /** Notes the lease as a snapshot showed it, which was asked for at that moment. */
  void observe(CacheLeaseRecord lease, ValueCache.Moment asked, boolean wantedCache) {
    boolean own = isOwn(lease);
    if (own) {
      cache.renew(lease.serial(), asked);
    }
    noteRead(lease, wantedCache && !own);
  }

  private synchronized void noteRead(CacheLeaseRecord lease, boolean lackedLease) {
    long now = System.nanoTime();
    if (lastSeen != null && lastSeen.serial() != lease.serial()) {
      holdOffEnd = now + timing.holdOff().toNanos();
    }
    lastSeen = lease;
    if (now - windowStart > BUSY_WINDOW_NANOS) {
      windowStart = now;
      readsInWindow = 0;
    }
    readsInWindow += lackedLease ? 1 : 0;
  }

  private synchronized boolean claimAttempt() {
    long now = System.nanoTime();
    if (readsInWindow < timing.busyReads() || now - holdOffEnd < 0) {
      return false;
    }
    readsInWindow = 0;
    holdOffEnd = now + timing.holdOff().toNanos();
    return true;
  }

  /** Returns what is stored afterwards. */
  @CanIgnoreReturnValue
  private CacheLeaseRecord replace(CacheLeaseRecord expected, CacheLeaseRecord next) {
    return bare.transact(
        kv -> {
          CacheLeaseRecord present = CacheLeaseRecord.read(kv);
          if (!present.equals(expected)) {
            return present;
          }
          // A deletion may be waiting for this.
          kv.useReserve();
          kv.put(KeyKind.CACHE_LEASE.key(), next.toValue());
          return next;
        });
  }

  private KvStore view(boolean readsCache) {
    byte[] prefix = bare.url().keyPrefix();
    return bare.through(session -> new CacheLeaseSession(session, prefix, this, cache, readsCache));
  }
}
