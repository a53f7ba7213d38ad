package dev.fxfs.internal.fuse.kernel;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.posix.backend.CacheWatches;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** The files that the kernel has open, each under a number that is never used again. */
final class FileHandles {
  /** Bounds {@link #cached}. An evicted file is merely read again at its next open. */
  private static final int MAX_REMEMBERED = 65_536;

  /** What the handles of one inode have in common. */
  static final class InodeState {
    /**
     * For each owner of {@code fcntl} locks, the handle that it last locked through. Entries are
     * added, and RELEASE acts on them, while synchronized on this object.
     */
    final Map<Long, Long> handleByLockOwner = new ConcurrentHashMap<>();

    /** Made by O_TMPFILE, and yet to get a name. */
    volatile boolean unnamed;

    /** Whether the kernel may have cached pages of it. */
    volatile boolean hasPages;

    /** Whether it has been open in a way that allows a shared, writable mapping. */
    volatile boolean mayBeDirty;

    final Object watchLock = new Object();

    /** Set under {@link #watchLock}. */
    volatile CacheWatches.@Nullable Watch watch;

    private final AtomicLong kernelSizeBytes = new AtomicLong();
    private int handles;

    /** The size that the kernel was last given, or has written up to. */
    long kernelSizeBytes() {
      return kernelSizeBytes.get();
    }

    void noteKernelSizeAtLeast(long bytes) {
      kernelSizeBytes.accumulateAndGet(bytes, Math::max);
    }
  }

  /** {@code changeTime} is the inode's when it was opened. */
  record Handle(long number, long inode, Timestamp changeTime, boolean direct, InodeState file) {}

  @GuardedBy("this")
  private final Map<Long, Handle> byNumber = new HashMap<>();

  @GuardedBy("this")
  private final Map<Long, InodeState> byInode = new HashMap<>();

  /** For each file, a change time that none of its cached pages is older than. Oldest first. */
  @GuardedBy("this")
  private final Map<Long, Timestamp> cached = new LinkedHashMap<>();

  @GuardedBy("this")
  private long lastNumber;

  synchronized Handle add(Inode inode, boolean direct) {
    InodeState file = byInode.computeIfAbsent(inode.id(), id -> new InodeState());
    if (file.handles++ == 0) {
      file.kernelSizeBytes.set(inode.sizeBytes());
    }
    Handle handle = new Handle(++lastNumber, inode.id(), inode.changeTime(), direct, file);
    byNumber.put(handle.number(), handle);
    return handle;
  }

  synchronized Handle get(long number) {
    Handle handle = byNumber.get(number);
    if (handle == null) {
      throw FuseRequest.malformed("its file is not open");
    }
    return handle;
  }

  /**
   * Also records the file as cached. Before the RELEASE, the kernel may not yet have dropped the
   * pages that the open told it to, so no other open may rely on that sooner.
   */
  synchronized void remove(Handle handle) {
    byNumber.remove(handle.number());
    if (--handle.file().handles == 0) {
      byInode.remove(handle.inode());
      CacheWatches.Watch watch = handle.file().watch;
      if (watch != null) {
        watch.cancel();
      }
    }
    cached.remove(handle.inode());
    cached.put(handle.inode(), handle.changeTime());
    if (cached.size() > MAX_REMEMBERED) {
      cached.remove(cached.keySet().iterator().next());
    }
  }

  /** Whether any pages that the kernel has of the file are as new as the given inode. */
  synchronized boolean isCached(Inode inode) {
    return inode.changeTime().equals(cached.get(inode.id()));
  }

  /** Notes the size in a reply's attributes. */
  synchronized void noteKernelSize(long inode, long bytes) {
    InodeState file = byInode.get(inode);
    if (file != null) {
      file.kernelSizeBytes.set(bytes);
    }
  }

  synchronized boolean isUnnamed(long inode) {
    InodeState file = byInode.get(inode);
    return file != null && file.unnamed;
  }

  synchronized void markNamed(long inode) {
    InodeState file = byInode.get(inode);
    if (file != null) {
      file.unnamed = false;
    }
  }
}
