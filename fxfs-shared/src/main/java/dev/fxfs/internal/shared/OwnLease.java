package dev.fxfs.internal.shared;

import static java.util.Objects.requireNonNull;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.security.SecureRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** This mount's lease, and the usage that it reports. Safe for use by many threads. */
final class OwnLease {
  static final long NONE = 0;

  private static final Logger LOG = LoggerFactory.getLogger(OwnLease.class);

  private final KvStore store;
  private final MountOptions options;
  private final Turn turn;
  private final AtomicLong id = new AtomicLong(NONE);
  private final AtomicInteger nextFence = new AtomicInteger();

  /** What this mount has added that no earlier lease of it has reported. */
  private final AtomicReference<Usage> usage = new AtomicReference<>(Usage.NONE);

  /** The part of that which the last beat carried. Changed only in turn. */
  private volatile Usage reported = Usage.NONE;

  /** How many changes to locks have ended in doubt, and how many of those can no longer land. */
  private final AtomicLong doubts = new AtomicLong();

  /** When the commit began that last took or renewed the lease. */
  private volatile long renewedNanos;

  private volatile long dispelled;
  private volatile boolean closed;
  private volatile @Nullable FxfsException tooNew;

  OwnLease(KvStore store, MountOptions options) {
    this.store = store;
    this.options = options;
    this.turn = new Turn(store.url());
  }

  /** {@link #NONE} before the first is taken, and after a loss. */
  long id() {
    return id.get();
  }

  /**
   * Whether there is none, or others may have ended it by now. Then a later release may have
   * changed the format, which only taking a lease reveals.
   */
  boolean isOverdue() {
    return id() == NONE || System.nanoTime() - renewedNanos >= options.lease().toNanos();
  }

  /** Takes the slots in turn, so that transactions under way seldom share one. */
  byte[] nextFence(long lease) {
    return Scope.FENCE.key(lease, Math.floorMod(nextFence.getAndIncrement(), Lease.FENCES));
  }

  void count(Usage change) {
    usage.accumulateAndGet(change, Usage::plus);
  }

  /** What the cluster has not heard of yet. */
  Usage unreported() {
    return requireNonNull(usage.get()).minus(reported);
  }

  /** Notes a change to locks that may yet be applied, and leave a lock that nobody would free. */
  void noteDoubt() {
    doubts.incrementAndGet();
  }

  /** If so, the stored locks cannot be trusted until after {@link #acquire}. */
  boolean hasDoubts() {
    return doubts.get() != dispelled;
  }

  /**
   * Takes a lease, unless there is one, and dispels the doubts. A lease whose commit is in doubt is
   * left to expire.
   */
  void acquire() {
    turn.run(
        () -> {
          if (closed) {
            throw new FxfsException(ErrorCode.IO, store.url() + ": the file system is closed");
          }
          long noted = doubts.get();
          long present = id();
          if (present == NONE) {
            count(Usage.NONE.minus(reported));
            reported = Usage.NONE;
            long fresh = new SecureRandom().nextLong(1, Long.MAX_VALUE);
            long started = System.nanoTime();
            begin(fresh);
            renewedNanos = started;
            id.set(fresh);
          } else if (noted != dispelled) {
            Records.run(store, records -> Lease.rewriteFences(records, present));
          }
          dispelled = noted;
        });
  }

  void renew() {
    turn.run(
        () -> {
          long lease = id();
          Usage now = requireNonNull(usage.get());
          long started = System.nanoTime();
          if (lease != NONE && Records.transact(store, records -> beat(records, lease, now))) {
            reported = now;
            renewedNanos = started;
          } else {
            lose(lease);
          }
        });
  }

  /** Notes that another mount has ended the lease. */
  void lose(long lease) {
    if (lease != NONE && id.compareAndSet(lease, NONE)) {
      LOG.warn("{}: this mount was taken for dead, and has lost its locks", store.url());
    }
  }

  /** Ends the lease for good, and returns its id or {@link #NONE}. */
  long close() {
    closed = true;
    long lease = id.getAndSet(NONE);
    if (lease != NONE) {
      Records.run(
          store,
          records -> {
            Lease stored = Lease.read(records, lease);
            if (stored != null && !stored.ended()) {
              stored.end(records, requireNonNull(usage.get()));
            }
          });
    }
    return lease;
  }

  /** Fails once this mount, having lost its lease, has found a newer format in its place. */
  void requireKnownFormat() {
    FxfsException refusal = tooNew;
    if (refusal != null) {
      throw refusal.in(store.url().toString());
    }
  }

  private void begin(long lease) {
    try {
      store.run(
          kv -> {
            Superblock.guardFormat(kv);
            begin(new Records(kv), lease);
          });
    } catch (FxfsException e) {
      if (e.code() == ErrorCode.TOO_NEW) {
        tooNew = e;
        requireKnownFormat();
      }
      throw e;
    }
  }

  private void begin(Records records, long lease) {
    if (Lease.all(records).size() >= Lease.MAX_LEASES) {
      throw new FxfsException(
          ErrorCode.BUSY, store.url() + ": it has " + Lease.MAX_LEASES + " mounts already");
    }
    new Lease(lease, false, 1, options.lease(), Usage.NONE, options.holder()).begin(records);
  }

  private boolean beat(Records records, long lease, Usage now) {
    Lease old = Lease.read(records, lease);
    if (old == null || old.ended()) {
      return false;
    }
    new Lease(lease, false, old.beats() + 1, options.lease(), now, options.holder()).write(records);
    return true;
  }
}
