package dev.fxfs.internal.fuse.kernel;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.fuse.kernel.FileHandles.Handle;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.posix.FileLocks;
import dev.fxfs.internal.posix.LockWait;
import dev.fxfs.internal.posix.backend.FileLock;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The requests for {@code fcntl} and {@code flock} locks on a shared back end. A request that has
 * to wait frees its worker, and is answered later.
 *
 * <pre>
 * lk_in   0 handle  8 owner  16 lock  40 flags
 * lock    0 first byte  8 last byte  16 type  20 pid
 * </pre>
 */
final class LockRequests {
  private static final int F_RDLCK = 0;
  private static final int F_WRLCK = 1;
  private static final int F_UNLCK = 2;
  private static final int IS_FLOCK = 1;

  /**
   * {@code close} does not wait for the RELEASE that frees a {@code flock}. So a refused {@code
   * flock} is retried for this long, or a program could fail on the lock of one that has already
   * exited.
   */
  private static final long RELEASE_MILLIS = 100;

  /** Most are for requests that never wait for a lock, and stay until they are evicted. */
  private static final int MAX_EARLY_INTERRUPTS = 4096;

  private final FileLocks locks;
  private final FileHandles handles;
  private final AsyncReplies async;
  private final boolean cachesPages;

  @GuardedBy("this")
  private final Map<Long, LockWait> waits = new HashMap<>();

  /** An INTERRUPT can overtake its request, which another worker has. Oldest first. */
  @GuardedBy("this")
  private final Set<Long> earlyInterrupts = new LinkedHashSet<>();

  private volatile boolean ended;

  private record LockArguments(Handle handle, FileLock lock, boolean unlocks) {}

  LockRequests(FileLocks locks, boolean strict, FileHandles handles, AsyncReplies async) {
    this.locks = locks;
    this.handles = handles;
    this.async = async;
    this.cachesPages = !strict;
  }

  void test(FuseRequest in, ByteBuffer out) {
    FileLock obstacle = locks.test(in.node(), read(in).lock());
    if (obstacle == null) {
      out.putLong(0).putLong(0).putInt(F_UNLCK).putInt(0);
    } else {
      out.putLong(obstacle.first()).putLong(obstacle.last());
      out.putInt(obstacle.exclusive() ? F_WRLCK : F_RDLCK).putInt(obstacle.pid());
    }
  }

  /** Returns the errno, or {@link Dispatcher#NO_REPLY}. */
  int set(FuseRequest in, FuseReply reply, boolean blocks) {
    LockArguments arguments = read(in);
    long inode = in.node();
    long unique = in.unique();
    FileLock lock = arguments.lock();
    boolean mayRelease = arguments.unlocks() || !lock.exclusive();
    if (mayRelease && arguments.handle().file().mayBeDirty && locks.holdsExclusive(inode, lock)) {
      // The next holder must find the stores that were made through a mapping under this lock.
      reply.invalidateThen(inode, FuseReply.Range.ALL, out -> change(unique, arguments, blocks));
      return 0;
    }
    return change(unique, arguments, blocks);
  }

  private int change(long unique, LockArguments arguments, boolean blocks) {
    long inode = arguments.handle().inode();
    FileLock lock = arguments.lock();
    if (arguments.unlocks()) {
      locks.unlock(inode, lock);
      return 0;
    }
    if (!lock.flock()) {
      synchronized (arguments.handle().file()) {
        arguments.handle().file().handleByLockOwner.put(lock.owner(), arguments.handle().number());
      }
    }
    if (locks.tryLock(inode, lock)) {
      if (!cachesPages) {
        return 0;
      }
      answerGranted(unique, inode);
      return Dispatcher.NO_REPLY;
    }
    if (!blocks && !lock.flock()) {
      return Errno.EAGAIN;
    }
    answerAfterWait(unique, inode, locks.await(inode, lock), blocks);
    return Dispatcher.NO_REPLY;
  }

  void interrupt(FuseRequest in) {
    LockWait wait = findOrRemember(in.readLong());
    if (wait != null) {
      wait.cancel();
    }
  }

  boolean holdsRanges(long inode, long owner) {
    return locks.holdsAny(inode, FileLock.wholeFile(owner, /* flock= */ false));
  }

  /** A process loses its locks on a file when it closes any descriptor of it. */
  void closedBy(Handle handle, long owner) {
    handle.file().handleByLockOwner.remove(owner);
    locks.unlock(handle.inode(), FileLock.wholeFile(owner, /* flock= */ false));
  }

  /**
   * Frees the locks that belong to the open file itself: its {@code flock}, and those of {@code
   * F_OFD_SETLK}, which are the ones that no FLUSH has named. The kernel derives their owner from
   * an address, which a newer open file may have reused.
   */
  void released(Handle handle) {
    try {
      locks.unlock(handle.inode(), FileLock.wholeFile(handle.number(), /* flock= */ true));
    } finally {
      synchronized (handle.file()) {
        Map<Long, Long> lockers = handle.file().handleByLockOwner;
        for (long owner : List.copyOf(lockers.keySet())) {
          if (lockers.remove(owner, handle.number())) {
            locks.unlock(handle.inode(), FileLock.wholeFile(owner, /* flock= */ false));
          }
        }
      }
    }
  }

  /** Fails the requests that still wait. */
  void end() {
    ended = true;
    locks.endWaits();
  }

  private LockArguments read(FuseRequest in) {
    Handle handle = handles.get(in.readLong());
    long owner = in.readLong();
    long first = in.readLong();
    long last = in.readLong();
    int type = in.readInt();
    int pid = in.readInt();
    boolean flock = (in.readInt() & IS_FLOCK) != 0;
    if (type < F_RDLCK || type > F_UNLCK) {
      throw FuseRequest.malformed("its lock is of type " + type);
    }
    return new LockArguments(
        handle,
        new FileLock(0, flock ? handle.number() : owner, flock, type == F_WRLCK, first, last, pid),
        type == F_UNLCK);
  }

  @SuppressWarnings("FutureReturnValueIgnored") // Nobody is left to tell if no reply can be sent.
  private void answerAfterWait(long unique, long inode, LockWait wait, boolean blocks) {
    if (!blocks) {
      CompletableFuture.delayedExecutor(RELEASE_MILLIS, TimeUnit.MILLISECONDS, Runnable::run)
          .execute(wait::cancel);
    } else if (!register(unique, wait)) {
      wait.cancel();
    }
    wait.outcome()
        .whenComplete(
            (granted, failure) -> {
              unregister(unique);
              int errno;
              if (failure != null) {
                errno = Dispatcher.errnoOf(failure);
              } else if (granted) {
                errno = 0;
              } else {
                errno = ended ? Errno.ENOTCONN : blocks ? Errno.EINTR : Errno.EAGAIN;
              }
              if (errno == 0 && cachesPages) {
                answerGranted(unique, inode);
              } else {
                async.answer(unique, errno);
              }
            });
  }

  /** The new holder must see what the last one wrote. */
  private void answerGranted(long unique, long inode) {
    async.invalidateThenAnswer(
        List.of(inode), FuseReply.Range.ALL, () -> FuseReply.withoutBody(unique, 0));
  }

  /** Returns false if the request has been interrupted already. */
  private synchronized boolean register(long unique, LockWait wait) {
    waits.put(unique, wait);
    return !earlyInterrupts.remove(unique);
  }

  private synchronized void unregister(long unique) {
    waits.remove(unique);
  }

  private synchronized @Nullable LockWait findOrRemember(long unique) {
    LockWait wait = waits.get(unique);
    if (wait == null
        && earlyInterrupts.add(unique)
        && earlyInterrupts.size() > MAX_EARLY_INTERRUPTS) {
      earlyInterrupts.remove(earlyInterrupts.iterator().next());
    }
    return wait;
  }
}
