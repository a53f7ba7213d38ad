package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.FileLock;
import dev.fxfs.internal.posix.backend.FileLockTable;
import dev.fxfs.internal.posix.backend.TransactionBody;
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
 *   <li>The locks that this client has granted are kept here, and the back end has a copy for other
 *       clients. A failed change may or may not have reached that copy, so the copy is rewritten
 *       until that succeeds. Otherwise it could keep a lock that nobody would ever release.
 *   <li>This client's locks on one file are all under one lease. If the lease ends, another client
 *       may take the same locks. So this client can neither access the file's contents nor get a
 *       new lock on it until the owners have unlocked.
 *   <li>Until then this client changes no other file either, since a lock may protect any of them:
 *       a lock file guards other files, and a database's lock guards its journal.
 * </ol>
 */
public final class FileLocks {
  /** All waits share one thread, and each may cost ten round trips a second. */
  static final int MAX_WAITS = 4096;

  private static final int STRIPES = 64;

  /**
   * Its monitor is held during calls to the back end. If such a call fails with an I/O error, the
   * threads that were waiting for the monitor fail too, without each waiting for a time-out.
   */
  private static final class Stripe {
    volatile @Nullable FxfsException outage;
  }

  private final Backend backend;
  private final LockRetryScheduler retries = new LockRetryScheduler();
  private final List<Stripe> stripes = Stream.generate(Stripe::new).limit(STRIPES).toList();

  /** This client's locks by inode, with no empty tables. An entry changes under its stripe. */
  private final Map<Long, FileLockTable> held = new ConcurrentHashMap<>();

  /** The number of files in {@link #held} that are locked under each lease. */
  private final Map<Long, Integer> filesByLease = new ConcurrentHashMap<>();

  /** The files whose copy in the back end may be wrong, and is being rewritten. */
  private final Set<Long> unconfirmed = ConcurrentHashMap.newKeySet();

  FileLocks(Backend backend) {
    this.backend = backend;
  }

  /** Returns a conflicting lock, or null. Another client's lock has no pid. */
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
   * Returns false if another lock conflicts. As on Linux, an owner that fails to convert its {@code
   * flock} loses it, so that two owners who wait to convert do not deadlock.
   */
  public boolean tryLock(long inode, FileLock wanted) {
    FxfsException oldOutage = stripeOf(inode).outage;
    synchronized (stripeOf(inode)) {
      FileLockTable own = heldOn(inode);
      Optional<FileLockTable> granted =
          localConflict(own, wanted) == null
              ? change(inode, oldOutage, t -> grant(t, inode, own, wanted))
              : Optional.empty();
      if (granted.isPresent()) {
        if (granted.get().isEmpty()) {
          throw lost(inode);
        }
        setHeld(inode, granted.get());
        if (hasHolder(own, wanted)) {
          // The lock may have been downgraded to a shared one, which others can join.
          retries.retryNow(inode);
        }
      } else if (wanted.flock()) {
        unlock(inode, wanted);
      }
      return granted.isPresent();
    }
  }

  /** Retries in the background after {@link #tryLock} has failed. Does not detect deadlocks. */
  public LockWait await(long inode, FileLock wanted) {
    if (retries.size() >= MAX_WAITS) {
      throw new FxfsException(
          ErrorCode.TOO_MANY_LOCKS, "more than " + MAX_WAITS + " callers wait for locks");
    }
    return retries.add(inode, () -> tryLock(inode, wanted));
  }

  /**
   * Releases the owner's locks in a range, without a round trip if it has none. The range counts as
   * released even after a failure; other clients see that once the back end answers again.
   */
  public void unlock(long inode, FileLock range) {
    if (!holdsAny(inode, range)) {
      return;
    }
    FxfsException oldOutage = stripeOf(inode).outage;
    synchronized (stripeOf(inode)) {
      FileLockTable own = heldOn(inode);
      FileLockTable rest = own.without(range.withLease(leaseOf(own)));
      if (rest.equals(own)) {
        return;
      }
      setHeld(inode, rest);
      retries.retryNow(inode);
      change(inode, oldOutage, t -> store(t, inode, t.locks(inode), rest));
    }
  }

  /** Whether the owner has any lock of this kind on the file. Makes no round trip. */
  public boolean holdsAny(long inode, FileLock lock) {
    return hasHolder(heldOn(inode), lock);
  }

  /** Like {@link #holdsAny}, but counts only exclusive locks. */
  public boolean holdsExclusive(long inode, FileLock lock) {
    List<FileLock> own = heldOn(inode).locks();
    return hasHolder(new FileLockTable(own.stream().filter(FileLock::exclusive).toList()), lock);
  }

  /** Cancels all current and future waits, for a client that is about to give up its lease. */
  public void endWaits() {
    retries.shutDown();
  }

  /** Throws if this client's locks on the file were lost with their lease. */
  void requireLocksValid(BackendTransaction transaction, long inode) {
    if (!held.isEmpty() && isLost(transaction, heldOn(inode))) {
      throw lost(inode);
    }
  }

  /** Runs work that changes the file system. Throws if this client has lost any of its locks. */
  <T> T transactChange(TransactionBody<T> work) {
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

  private void setHeld(long inode, FileLockTable own) {
    if (!own.isEmpty()) {
      filesByLease.merge(leaseOf(own), 1, Integer::sum);
    }
    FileLockTable old = own.isEmpty() ? held.remove(inode) : held.put(inode, own);
    if (old != null) {
      filesByLease.computeIfPresent(leaseOf(old), (lease, files) -> files > 1 ? files - 1 : null);
    }
  }

  /**
   * Returns this client's locks on the file after the grant, nothing if the lock is refused, or an
   * empty table if the owner's locks were lost.
   */
  private static Optional<FileLockTable> grant(
      BackendTransaction transaction, long inode, FileLockTable own, FileLock wanted) {
    if (isLost(transaction, own)) {
      return hasHolder(own, wanted) ? Optional.of(FileLockTable.EMPTY) : Optional.empty();
    }
    FileLockTable stored = transaction.locks(inode);
    if (remoteConflict(transaction, stored, wanted) != null) {
      return Optional.empty();
    }
    FileLockTable more = own.with(wanted.withLease(transaction.lease()));
    return Optional.of(store(transaction, inode, stored, more));
  }

  /** Replaces this client's part of the stored table, and returns {@code own}. */
  private static FileLockTable store(
      BackendTransaction transaction, long inode, FileLockTable stored, FileLockTable own) {
    long lease = transaction.lease();
    FileLockTable valid = own.ofLeases(each -> each == lease);
    if (!Set.copyOf(stored.ofLeases(each -> each == lease).locks())
        .equals(Set.copyOf(valid.locks()))) {
      List<FileLock> all = new ArrayList<>(stored.ofLeases(each -> each != lease).locks());
      all.addAll(valid.locks());
      transaction.putLocks(inode, new FileLockTable(all));
    }
    return own;
  }

  /** {@code oldOutage} is the stripe's outage from before the caller waited for its monitor. */
  @SuppressWarnings("ReferenceEquality") // Each outage has its own exception object.
  private <T> T change(long inode, @Nullable FxfsException oldOutage, TransactionBody<T> work) {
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

  private <T> T transactNotingOutage(long inode, TransactionBody<T> work) {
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
   * A downgrade that seemed to fail may have let another client take a conflicting lock. This
   * client's locks are then marked as lost, by giving them a lease that is not its own.
   */
  private static FileLockTable storeAgain(
      BackendTransaction transaction, long inode, FileLockTable own) {
    FileLockTable stored = transaction.locks(inode);
    long notOurs = ~transaction.lease();
    boolean conflicted =
        own.locks().stream().anyMatch(lock -> remoteConflict(transaction, stored, lock) != null);
    return store(
        transaction,
        inode,
        stored,
        conflicted
            ? new FileLockTable(own.locks().stream().map(lock -> lock.withLease(notOurs)).toList())
            : own);
  }

  private FileLockTable heldOn(long inode) {
    return held.getOrDefault(inode, FileLockTable.EMPTY);
  }

  private Stripe stripeOf(long inode) {
    return stripes.get(Math.floorMod(inode, STRIPES));
  }

  private static @Nullable FileLock localConflict(FileLockTable own, FileLock wanted) {
    return own.firstConflict(wanted.withLease(leaseOf(own)));
  }

  private static @Nullable FileLock remoteConflict(
      BackendTransaction transaction, FileLockTable stored, FileLock wanted) {
    long lease = transaction.lease();
    return stored.ofLeases(each -> each != lease).firstConflict(wanted.withLease(lease));
  }

  private static boolean hasHolder(FileLockTable own, FileLock lock) {
    return own.hasHolderOf(lock.withLease(leaseOf(own)));
  }

  private static boolean isLost(BackendTransaction transaction, FileLockTable own) {
    return !own.isEmpty() && leaseOf(own) != transaction.lease();
  }

  private static long leaseOf(FileLockTable own) {
    return own.isEmpty() ? 0 : own.locks().get(0).lease();
  }

  private static FxfsException lost(long inode) {
    return new FxfsException(
        ErrorCode.IO,
        "the locks on inode " + inode + " were lost with a lease; unlock or close the file");
  }
}
