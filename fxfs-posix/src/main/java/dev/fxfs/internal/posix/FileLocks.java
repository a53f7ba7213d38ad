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
 * </ol>
 */
public final class FileLocks {
  /** All waits share one thread, and each may cost ten round trips a second. */
  static final int MAX_WAITS = 4096;

  private static final int STRIPES = 64;

  private final Backend backend;
  private final Retries retries = new Retries();
  private final List<Object> stripes = Stream.generate(Object::new).limit(STRIPES).toList();

  /** Never has an empty table. A file's entry changes under its stripe. */
  private final Map<Long, LockTable> held = new ConcurrentHashMap<>();

  /** The files whose copy may be wrong, and is being written again. */
  private final Set<Long> doubtful = ConcurrentHashMap.newKeySet();

  FileLocks(Backend backend) {
    this.backend = backend;
  }

  /** A lock that stands in the way, or null. That of another client has no pid. */
  public @Nullable FileLock test(long inode, FileLock wanted) {
    FileLock near = obstacleAmong(heldOn(inode), wanted);
    if (near != null) {
      return near;
    }
    return backend
        .transact(t -> Optional.ofNullable(obstacleElsewhere(t, t.locks(inode), wanted)))
        .map(FileLock::withoutPid)
        .orElse(null);
  }

  /**
   * Returns false if another lock is in the way. As on Linux, an owner that fails to convert its
   * {@code flock} loses it, so that two who wait to convert do not wait for each other.
   */
  public boolean tryLock(long inode, FileLock wanted) {
    synchronized (stripeOf(inode)) {
      LockTable own = heldOn(inode);
      Optional<LockTable> granted =
          obstacleAmong(own, wanted) == null
              ? change(inode, t -> grant(t, inode, own, wanted))
              : Optional.empty();
      if (granted.isPresent()) {
        held.put(inode, granted.get());
        if (hasHolder(own, wanted)) {
          // It may have become a shared one.
          retries.hurry(inode);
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
    synchronized (stripeOf(inode)) {
      LockTable own = heldOn(inode);
      LockTable rest = own.without(range.under(leaseOf(own)));
      if (rest.equals(own)) {
        return;
      }
      held.compute(inode, (id, old) -> rest.isEmpty() ? null : rest);
      retries.hurry(inode);
      change(inode, t -> store(t, inode, t.locks(inode), rest));
    }
  }

  /** Whether the lock's owner has any of its kind on the file. Asks nobody. */
  public boolean holdsAny(long inode, FileLock lock) {
    return hasHolder(heldOn(inode), lock);
  }

  /** Cancels every wait, now and later, for a client that is about to give up its lease. */
  public void endWaits() {
    retries.end();
  }

  /** Makes a transaction on a file's contents depend on the lease of the locks held on it. */
  void requireIntact(BackendTransaction transaction, long inode) {
    if (!held.isEmpty() && isLost(transaction, heldOn(inode))) {
      throw lost(inode);
    }
  }

  private static Optional<LockTable> grant(
      BackendTransaction transaction, long inode, LockTable own, FileLock wanted) {
    if (isLost(transaction, own)) {
      if (hasHolder(own, wanted)) {
        throw lost(inode);
      }
      return Optional.empty();
    }
    LockTable stored = transaction.locks(inode);
    if (obstacleElsewhere(transaction, stored, wanted) != null) {
      return Optional.empty();
    }
    LockTable more = own.with(wanted.under(transaction.lease()));
    return Optional.of(store(transaction, inode, stored, more));
  }

  /** Replaces this client's part of the stored table, and returns {@code own}. */
  private static LockTable store(
      BackendTransaction transaction, long inode, LockTable stored, LockTable own) {
    long lease = transaction.lease();
    LockTable intact = own.ofLeases(each -> each == lease);
    if (!Set.copyOf(stored.ofLeases(each -> each == lease).locks())
        .equals(Set.copyOf(intact.locks()))) {
      List<FileLock> all = new ArrayList<>(stored.ofLeases(each -> each != lease).locks());
      all.addAll(intact.locks());
      transaction.putLocks(inode, new LockTable(all));
    }
    return own;
  }

  private <T> T change(long inode, Work<T> work) {
    try {
      return backend.transact(work);
    } catch (RuntimeException e) {
      if (doubtful.add(inode)) {
        retries.add(inode, () -> tryStoreAgain(inode));
      }
      throw e;
    }
  }

  private boolean tryStoreAgain(long inode) {
    synchronized (stripeOf(inode)) {
      try {
        backend.transact(t -> store(t, inode, t.locks(inode), heldOn(inode)));
      } catch (RuntimeException e) {
        return false;
      }
      doubtful.remove(inode);
      return true;
    }
  }

  private LockTable heldOn(long inode) {
    return held.getOrDefault(inode, LockTable.EMPTY);
  }

  private Object stripeOf(long inode) {
    return stripes.get(Math.floorMod(inode, STRIPES));
  }

  private static @Nullable FileLock obstacleAmong(LockTable own, FileLock wanted) {
    return own.obstacleTo(wanted.under(leaseOf(own)));
  }

  private static @Nullable FileLock obstacleElsewhere(
      BackendTransaction transaction, LockTable stored, FileLock wanted) {
    long lease = transaction.lease();
    return stored.ofLeases(each -> each != lease).obstacleTo(wanted.under(lease));
  }

  private static boolean hasHolder(LockTable own, FileLock lock) {
    return own.hasHolderOf(lock.under(leaseOf(own)));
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
