package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.FileLock;
import dev.fxfs.internal.posix.backend.LockTable;
import dev.fxfs.internal.posix.backend.Work;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One client's {@code flock} and {@code fcntl} locks on a shared back end. The lease in a lock that
 * is passed in is ignored. Thread-safe.
 *
 * <ol>
 *   <li>What this client's owners believe that they hold is kept here, and the back end has a copy
 *       for the others. A change that failed may have reached the copy or not, so the copy is then
 *       written again until that succeeds. Otherwise a lock could stay that nobody would free.
 *   <li>This client's locks on one file are all under one lease. Once that has ended, the file's
 *       contents are out of this client's reach, and it gets no new lock there, until the owners
 *       have unlocked: another client may be at work under the same locks.
 *   <li>Meanwhile this client changes nothing at all. Nobody can tell what a lock stands for: a
 *       lock file guards other files, and a database's lock guards its journal.
 * </ol>
 */
public final class FileLocks {
  /** All waits share one thread, and each may cost ten round trips a second. */
  static final int MAX_WAITS = 4096;

  private static final int STRIPES = 64;

  /**
   * Its monitor is held while the back end is asked. Those who queue for it fail with a holder that
   * gets no answer, and do not each wait for a time-out of their own.
   */
  private static final class Stripe {
    volatile @Nullable FxfsException outage;
  }

  private final Backend backend;
  private final LockRetryScheduler retries = new LockRetryScheduler();
  private final List<Stripe> stripes = Stream.generate(Stripe::new).limit(STRIPES).toList();

  /** Never has an empty table. A file's entry changes under its stripe. */
  private final Map<Long, LockTable> held = new ConcurrentHashMap<>();

  /** How many of those files are locked under each lease. */
  private final Map<Long, Integer> filesByLease = new ConcurrentHashMap<>();

  /** The files whose copy may be wrong, and is being written again. */
  private final Set<Long> unconfirmed = ConcurrentHashMap.newKeySet();

  FileLocks(Backend backend) {
    this.backend = backend;
  }

  /** A lock that stands in the way, or null. That of another client has no pid. */
  public @Nullable FileLock test(long inode, FileLock wanted) {
    FileLock local = localConflict(heldOn(inode), wanted);
    if (local != null) {
      return local;
    }
    return backend
        .transact(t -> Optional.ofNullable(remoteConflict(t, t.locks(inode), wanted)))
        .map(FileLock::withoutPid)
        .orElse(null);
  }

  /**
   * Returns false if another lock is in the way. As on Linux, an owner that fails to convert its
   * {@code flock} loses it, so that two who wait to convert do not wait for each other.
   */
  public boolean tryLock(long inode, FileLock wanted) {
    FxfsException oldOutage = stripeOf(inode).outage;
    synchronized (stripeOf(inode)) {
      LockTable own = heldOn(inode);
      Optional<LockTable> granted =
          localConflict(own, wanted) == null
              ? change(inode, oldOutage, t -> grant(t, inode, own, wanted))
              : Optional.empty();
      if (granted.isPresent()) {
        if (granted.get().isEmpty()) {
          throw lost(inode);
        }
        setHeld(inode, granted.get());
        if (hasHolder(own, wanted)) {
          // It may have become a shared one.
          retries.retryNow(inode);
        }
      } else if (wanted.flock()) {
        unlock(inode, wanted);
      }
      return granted.isPresent();
    }
  }

  /** Goes on trying after {@link #tryLock} has failed. No deadlock is detected. */
  public LockWait await(long inode, FileLock wanted) {
    if (retries.size() >= MAX_WAITS) {
      throw new FxfsException(
          ErrorCode.TOO_MANY_LOCKS, "more than " + MAX_WAITS + " callers wait for locks");
    }
    return retries.add(inode, () -> tryLock(inode, wanted));
  }

  /**
   * Frees what the owner holds of a range, and costs nothing if that is nothing. After a failure
   * the range counts as freed too, and the others learn of it once the back end answers again.
   */
  public void unlock(long inode, FileLock range) {
    if (!holdsAny(inode, range)) {
      return;
    }
    FxfsException oldOutage = stripeOf(inode).outage;
    synchronized (stripeOf(inode)) {
      LockTable own = heldOn(inode);
      LockTable rest = own.without(range.withLease(leaseOf(own)));
      if (rest.equals(own)) {
        return;
      }
      setHeld(inode, rest);
      retries.retryNow(inode);
      change(inode, oldOutage, t -> store(t, inode, t.locks(inode), rest));
    }
  }

  /** Whether the lock's owner has any of its kind on the file. Asks nobody. */
  public boolean holdsAny(long inode, FileLock lock) {
    return hasHolder(heldOn(inode), lock);
  }

  /** The same, for exclusive locks alone. */
  public boolean holdsExclusive(long inode, FileLock lock) {
    List<FileLock> own = heldOn(inode).locks();
    return hasHolder(new LockTable(own.stream().filter(FileLock::exclusive).toList()), lock);
  }

  /** Cancels every wait, now and later, for a client that is about to give up its lease. */
  public void endWaits() {
    retries.shutDown();
  }

  /** Makes a read of a file's contents depend on the lease of the locks held on it. */
  void requireLocksValid(BackendTransaction transaction, long inode) {
    if (!held.isEmpty() && isLost(transaction, heldOn(inode))) {
      throw lost(inode);
    }
  }

  /** Runs work that changes the file system, and only while all of this client's locks hold. */
  <T> T transactChange(Work<T> work) {
    return backend.transact(
        t -> {
          if (!filesByLease.isEmpty()) {
            requireAllLocksValid(t.lease());
          }
          return work.run(t);
        });
  }

  private void requireAllLocksValid(long lease) {
    if (filesByLease.keySet().stream().anyMatch(each -> each != lease)) {
      held.forEach(
          (inode, own) -> {
            if (leaseOf(own) != lease) {
              throw lost(inode);
            }
          });
    }
  }

  private void setHeld(long inode, LockTable own) {
    if (!own.isEmpty()) {
      filesByLease.merge(leaseOf(own), 1, Integer::sum);
    }
    LockTable old = own.isEmpty() ? held.remove(inode) : held.put(inode, own);
    if (old != null) {
      filesByLease.computeIfPresent(leaseOf(old), (lease, files) -> files > 1 ? files - 1 : null);
    }
  }

  /** What this client then holds, if it is granted. An empty table if the owner has lost locks. */
  private static Optional<LockTable> grant(
      BackendTransaction transaction, long inode, LockTable own, FileLock wanted) {
    if (isLost(transaction, own)) {
      return hasHolder(own, wanted) ? Optional.of(LockTable.EMPTY) : Optional.empty();
    }
    LockTable stored = transaction.locks(inode);
    if (remoteConflict(transaction, stored, wanted) != null) {
      return Optional.empty();
    }
    LockTable more = own.with(wanted.withLease(transaction.lease()));
    return Optional.of(store(transaction, inode, stored, more));
  }

  /** Replaces this client's part of the stored table, and returns {@code own}. */
  private static LockTable store(
      BackendTransaction transaction, long inode, LockTable stored, LockTable own) {
    long lease = transaction.lease();
    LockTable valid = own.ofLeases(each -> each == lease);
    if (!Set.copyOf(stored.ofLeases(each -> each == lease).locks())
        .equals(Set.copyOf(valid.locks()))) {
      List<FileLock> all = new ArrayList<>(stored.ofLeases(each -> each != lease).locks());
      all.addAll(valid.locks());
      transaction.putLocks(inode, new LockTable(all));
    }
    return own;
  }

  /** {@code oldOutage} is the stripe's from before the caller queued for it. */
  @SuppressWarnings("ReferenceEquality") // Each outage is an exception of its own.
  private <T> T change(long inode, @Nullable FxfsException oldOutage, Work<T> work) {
    try {
      FxfsException outage = stripeOf(inode).outage;
      if (outage != null && outage != oldOutage) {
        throw new FxfsException(ErrorCode.IO, String.valueOf(outage.getMessage()), outage);
      }
      return transactNotingOutage(inode, work);
    } catch (RuntimeException e) {
      if (unconfirmed.add(inode)) {
        retries.add(inode, () -> tryStoreAgain(inode));
      }
      throw e;
    }
  }

  private <T> T transactNotingOutage(long inode, Work<T> work) {
    try {
      return backend.transact(work);
    } catch (FxfsException e) {
      if (e.code() == ErrorCode.IO) {
        stripeOf(inode).outage = e;
      }
      throw e;
    }
  }

  private boolean tryStoreAgain(long inode) {
    synchronized (stripeOf(inode)) {
      try {
        setHeld(inode, transactNotingOutage(inode, t -> storeAgain(t, inode, heldOn(inode))));
      } catch (RuntimeException e) {
        return false;
      }
      unconfirmed.remove(inode);
      return true;
    }
  }

  /**
   * A downgrade that failed may have let another client in. The owners' locks then count as lost,
   * by way of a lease that is not this client's.
   */
  private static LockTable storeAgain(BackendTransaction transaction, long inode, LockTable own) {
    LockTable stored = transaction.locks(inode);
    long notOurs = ~transaction.lease();
    boolean conflicted =
        own.locks().stream().anyMatch(lock -> remoteConflict(transaction, stored, lock) != null);
    return store(
        transaction,
        inode,
        stored,
        conflicted
            ? new LockTable(own.locks().stream().map(lock -> lock.withLease(notOurs)).toList())
            : own);
  }

  private LockTable heldOn(long inode) {
    return held.getOrDefault(inode, LockTable.EMPTY);
  }

  private Stripe stripeOf(long inode) {
    return stripes.get(Math.floorMod(inode, STRIPES));
  }

  private static @Nullable FileLock localConflict(LockTable own, FileLock wanted) {
    return own.firstConflict(wanted.withLease(leaseOf(own)));
  }

  private static @Nullable FileLock remoteConflict(
      BackendTransaction transaction, LockTable stored, FileLock wanted) {
    long lease = transaction.lease();
    return stored.ofLeases(each -> each != lease).firstConflict(wanted.withLease(lease));
  }

  private static boolean hasHolder(LockTable own, FileLock lock) {
    return own.hasHolderOf(lock.withLease(leaseOf(own)));
  }

  private static boolean isLost(BackendTransaction transaction, LockTable own) {
    return !own.isEmpty() && leaseOf(own) != transaction.lease();
  }

  private static long leaseOf(LockTable own) {
    return own.isEmpty() ? 0 : own.locks().get(0).lease();
  }

  private static FxfsException lost(long inode) {
    return new FxfsException(
        ErrorCode.IO,
        "the locks on inode " + inode + " were lost with a lease; unlock or close the file");
  }
}
