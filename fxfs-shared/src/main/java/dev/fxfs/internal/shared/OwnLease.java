package dev.fxfs.internal.shared;

import static java.util.Objects.requireNonNull;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.security.SecureRandom;
import java.time.Clock;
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
  private final SharedSuperblock superblock;
  private final SharedMountOptions options;
  private final Clock wallClock;
  private final FailFastMutex mutex;
  private final AtomicLong id = new AtomicLong(NONE);
  private final AtomicInteger nextFence = new AtomicInteger();

  /** The space that this mount has added, less what its earlier leases have reported. */
  private final AtomicReference<UsedSpace> usage = new AtomicReference<>(UsedSpace.NONE);

  /** The part of {@link #usage} that the last heartbeat reported. Changed only under the mutex. */
  private volatile UsedSpace reported = UsedSpace.NONE;

  /** Lock commits of unknown outcome, of which {@link #locksResolved} have been fenced off. */
  private final AtomicLong locksInDoubt = new AtomicLong();

  /** The start time of the last commit that took or renewed the lease. */
  private volatile long renewedNanos;

  /** The same by the wall clock, which unlike the other goes on while the machine sleeps. */
  private volatile long renewedMillis;

  private volatile long locksResolved;
  private volatile boolean closed;
  private volatile @Nullable FxfsException tooNew;

  OwnLease(
      KvStore store, SharedSuperblock superblock, SharedMountOptions options, Clock wallClock) {
    this.wallClock = wallClock;
    this.superblock = superblock;
    this.store = store;
    this.options = options;
    this.mutex = new FailFastMutex(store.url());
  }

  /** {@link #NONE} before the first is taken, and after a loss. */
  long id() {
    return id.get();
  }

  /**
   * Whether there is no lease, or others may have ended it. The file system may then have been
   * deleted, or a later release may have changed its format.
   */
  boolean isOverdue() {
    return id() == NONE
        || System.nanoTime() - renewedNanos >= options.lease().toNanos()
        || wallClock.millis() - renewedMillis >= options.lease().toMillis();
  }

  /** Picks the slots round-robin, so that concurrent transactions seldom share one. */
  byte[] nextFence(long lease) {
    return KeyKind.FENCE.key(lease, Math.floorMod(nextFence.getAndIncrement(), MountLease.FENCES));
  }

  void addUsage(UsedSpace change) {
    usage.accumulateAndGet(change, UsedSpace::plus);
  }

  /** The change in used space that no heartbeat has reported yet. */
  UsedSpace unreported() {
    return requireNonNull(usage.get()).minus(reported);
  }

  /** Notes a lock commit that may still be applied, and leave a lock that nobody would free. */
  void noteLockInDoubt() {
    locksInDoubt.incrementAndGet();
  }

  /** If so, the stored locks cannot be trusted until after {@link #acquire}. */
  boolean hasLocksInDoubt() {
    return locksInDoubt.get() != locksResolved;
  }

  /**
   * Takes a lease if there is none, and fences off the lock commits that are in doubt. If the
   * commit of a new lease is itself in doubt, that lease is left to expire.
   */
  void acquire() {
    mutex.run(
        () -> {
          if (closed) {
            throw new FxfsException(ErrorCode.IO, store.url() + ": the file system is closed");
          }
          long noted = locksInDoubt.get();
          long present = id();
          if (present == NONE) {
            addUsage(UsedSpace.NONE.minus(reported));
            reported = UsedSpace.NONE;
            long fresh = new SecureRandom().nextLong(1, Long.MAX_VALUE);
            long started = System.nanoTime();
            long startedMillis = wallClock.millis();
            begin(fresh);
            renewedNanos = started;
            renewedMillis = startedMillis;
            id.set(fresh);
          } else if (noted != locksResolved) {
            KvRecords.run(store, records -> MountLease.rewriteFences(records, present));
          }
          locksResolved = noted;
        });
  }

  void renew() {
    mutex.run(
        () -> {
          long lease = id();
          UsedSpace now = requireNonNull(usage.get());
          long started = System.nanoTime();
          long startedMillis = wallClock.millis();
          if (lease != NONE
              && KvRecords.transact(store, records -> writeHeartbeat(records, lease, now))) {
            reported = now;
            renewedNanos = started;
            renewedMillis = startedMillis;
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

  /** Ends the lease permanently, and returns its id or {@link #NONE}. */
  long close() {
    closed = true;
    long lease = id.getAndSet(NONE);
    if (lease != NONE) {
      KvRecords.run(
          store,
          records -> {
            MountLease stored = MountLease.read(records, lease);
            if (stored != null && !stored.ended()) {
              stored.end(records, requireNonNull(usage.get()));
            }
          });
    }
    return lease;
  }

  /** Fails if this mount lost its lease, and found a newer format when it tried to take another. */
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
            superblock.guardFormat(kv);
            begin(new KvRecords(kv), lease);
          });
    } catch (FxfsException e) {
      if (e.code() == ErrorCode.TOO_NEW) {
        tooNew = e;
        requireKnownFormat();
      }
      throw e;
    }
  }

  private void begin(KvRecords records, long lease) {
    if (MountLease.all(records).size() >= MountLease.MAX_LEASES) {
      throw new FxfsException(
          ErrorCode.BUSY, store.url() + ": it has " + MountLease.MAX_LEASES + " mounts already");
    }
    new MountLease(lease, false, 1, options.lease(), UsedSpace.NONE, options.holder())
        .begin(records);
  }

  private boolean writeHeartbeat(KvRecords records, long lease, UsedSpace now) {
    MountLease old = MountLease.read(records, lease);
    if (old == null || old.ended()) {
      return false;
    }
    new MountLease(lease, false, old.heartbeats() + 1, options.lease(), now, options.holder())
        .write(records);
    return true;
  }
}
