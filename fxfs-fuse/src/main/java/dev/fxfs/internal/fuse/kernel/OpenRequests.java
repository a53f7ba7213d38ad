package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.kernel.FileHandles.Handle;
import dev.fxfs.internal.fuse.linux.CallingThread;
import dev.fxfs.internal.fuse.linux.CallingThread.WriteMode;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.fuse.linux.FileCalls;
import dev.fxfs.internal.posix.OpenFiles;
import dev.fxfs.internal.posix.OpenMode;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.CacheWatches;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The requests that open, write and close the files of a shared back end.
 *
 * <pre>
 * open_in    0 flags  4 FUSE's flags
 * create_in  0 flags  4 mode  8 umask  12 FUSE's flags  16 name
 * open_out   0 handle  8 FUSE's flags  12 unused
 * write_in   0 handle  8 offset  16 size  20 FUSE's flags  24 lock owner  32 flags  40 data
 * </pre>
 */
final class OpenRequests {
  private static final int O_ACCMODE = 3;
  private static final int O_RDONLY = 0;
  private static final int O_WRONLY = 1;
  private static final int O_RDWR = 2;
  private static final int O_EXCL = 0200;
  private static final int O_TRUNC = 01000;
  private static final int O_APPEND = 02000;
  private static final int O_DSYNC = 010000;

  private static final int OPEN_KILL_SUIDGID = 1;
  private static final int DIRECT_IO = 1;
  private static final int KEEP_CACHE = 2;

  /** Set only on a READ that bypasses the page cache. */
  private static final int READ_LOCKOWNER = 2;

  private final Vfs vfs;
  private final boolean strict;
  private final Features features;
  private final OpenFiles files;
  private final InodeEncoder encoder;
  private final FileHandles handles;
  private final LockRequests locks;
  private final DirtyPageFlusher pages;
  private final @Nullable PageCacheRefresher refresher;

  /** The files whose creating call has yet to ask for their attributes. */
  private final Map<Long, Created> created = new ConcurrentHashMap<>();

  private record Created(int thread, Inode inode) {}

  OpenRequests(
      CommonRequests common,
      boolean strict,
      FileHandles handles,
      LockRequests locks,
      AsyncReplies async) {
    this.vfs = common.vfs;
    this.strict = strict;
    this.features = common.features;
    this.files = vfs.openFiles();
    CacheWatches watches = files.watches();
    this.refresher = watches != null && strict ? new PageCacheRefresher(vfs, watches, async) : null;
    this.encoder = common.encoder;
    this.handles = handles;
    this.locks = locks;
    this.pages = common.pages;
  }

  void open(FuseRequest in, ByteBuffer out, FuseReply reply) {
    int flags = in.readInt();
    Inode inode = files.open(in.node(), modeOf(in, flags, in.readInt()));
    if (!strict && !handles.isCached(inode)) {
      // The kernel drops the pages by itself, but would keep the size.
      reply.invalidateAttributes(inode.id());
    }
    putHandle(out, inode, flags);
  }

  /** Whether an OPEN or CREATE asks to empty its file. */
  static boolean truncates(FuseRequest in) {
    in.begin();
    return (in.readInt() & O_TRUNC) != 0;
  }

  /** Replies without CACHE_DIR. After an ENOSYS the kernel would cache listings. */
  void openDirectory(ByteBuffer out) {
    out.putLong(0).putLong(0);
  }

  /** Returns the errno. The kernel checks no permission on the file that this opens. */
  int create(FuseRequest in, ByteBuffer out) {
    int flags = in.readInt();
    int permissions = in.readInt();
    Owner owner = in.caller(in.readInt());
    OpenMode mode = modeOf(in, flags, in.readInt());
    Name name = in.readName();
    if (!features.kernelChecksSetGid()) {
      permissions = FileCalls.withoutForeignSetGid(vfs, in.node(), permissions, owner);
    }
    boolean exclusive = (flags & O_EXCL) != 0;
    Inode inode;
    try {
      inode =
          exclusive
              ? files.create(in.node(), name, permissions, owner)
              : files.createOrOpen(in.node(), name, permissions, owner, mode);
    } catch (FxfsException e) {
      if (exclusive || e.code() != ErrorCode.EXISTS) {
        throw e;
      }
      // The kernel walks the path again, and opens what it finds as it would any file.
      return Errno.ESTALE;
    }
    encoder.putEntry(out, inode);
    putHandle(out, inode, flags);
    // Threads that the mount's process cannot see are all number 0.
    if (strict && in.thread() != 0) {
      created.put(inode.id(), new Created(in.thread(), inode));
    }
    return 0;
  }

  /**
   * Before the {@code open} that made a file returns, the kernel's {@code may_open} asks for its
   * attributes, which have timed out. What that same call has stored is fresh enough.
   */
  void getAttributes(FuseRequest in, ByteBuffer out) {
    Created own = created.get(in.node());
    if (own != null && own.thread() == in.thread() && created.remove(in.node(), own)) {
      encoder.putAttributes(out, own.inode());
    } else {
      encoder.putAttributes(out, vfs.getAttributes(in.node()));
    }
  }

  void tmpfile(FuseRequest in, ByteBuffer out) {
    int flags = in.readInt();
    int permissions = in.readInt();
    Inode inode = files.createUnnamed(in.node(), permissions, in.caller(in.readInt()));
    encoder.putEntry(out, inode);
    putHandle(out, inode, flags).file().unnamed = true;
  }

  /** The kernel cannot know that another mount has just taken the file's last name for good. */
  void link(FuseRequest in, ByteBuffer out) {
    long inode = in.readLong();
    Name name = in.readName();
    encoder.putEntry(
        out,
        handles.isUnnamed(inode)
            ? vfs.relink(inode, in.node(), name)
            : vfs.link(inode, in.node(), name));
    handles.markNamed(inode);
  }

  /** Mappings, {@code splice} and {@code sendfile} fill the cache even through a direct handle. */
  void noteRead(FuseRequest in) {
    Handle handle = handles.get(in.readLong());
    in.skip(12); // offset, size
    if ((in.readInt() & READ_LOCKOWNER) == 0) {
      handle.file().hasPages = true;
      keepFresh(handle);
    }
    in.begin();
  }

  /** The kernel ends a copy at the size that it has of the source. */
  void noteCopy(FuseRequest in) {
    keepFresh(handles.get(in.readLong()));
    in.begin();
  }

  private void keepFresh(Handle handle) {
    if (refresher != null) {
      refresher.ensureWatched(handle);
    }
  }

  /** Comes with each {@code close}, after the kernel has written mapped pages back. */
  void flush(FuseRequest in) {
    Handle handle = handles.get(in.readLong());
    in.skip(8);
    locks.closedBy(handle, in.readLong());
  }

  void release(FuseRequest in) {
    Handle handle = handles.get(in.readLong());
    try {
      locks.released(handle);
    } finally {
      created.remove(handle.inode());
      handles.remove(handle);
      files.release(handle.inode());
    }
  }

  private Handle putHandle(ByteBuffer out, Inode inode, int flags) {
    // Through the cache an append would be cut at the ends of pages, and others could come between.
    // A write-only descriptor gains nothing from the cache, and may get O_APPEND later.
    boolean direct =
        strict
            || (flags & O_APPEND) != 0
            || ((flags & O_ACCMODE) == O_WRONLY && features.kernelFlushesBeforeDirectWrites());
    boolean keeps = !strict && handles.isCached(inode);
    Handle handle = handles.add(inode, direct);
    if (!direct || keeps) {
      handle.file().hasPages = true;
    }
    if (!direct && (flags & O_ACCMODE) == O_RDWR) {
      handle.file().mayBeDirty = true;
    }
    out.putLong(handle.number()).putInt((direct ? DIRECT_IO : 0) | (keeps ? KEEP_CACHE : 0));
    out.putInt(0);
    return handle;
  }

  private OpenMode modeOf(FuseRequest in, int flags, int fuseFlags) {
    boolean truncates = (flags & O_TRUNC) != 0;
    boolean reads = (flags & O_ACCMODE) != O_WRONLY;
    boolean writes = (flags & O_ACCMODE) != O_RDONLY || truncates;
    // Before Linux 5.11 the kernel neither drops the bits on this path, nor says whether to.
    boolean dropSetIds =
        features.has(Features.HANDLE_KILLPRIV_V2)
            ? (fuseFlags & OPEN_KILL_SUIDGID) != 0
            : truncates && in.uid() != 0;
    return new OpenMode((reads ? 0400 : 0) | (writes ? 0200 : 0), truncates, dropSetIds);
  }

  /**
   * Returns the errno. The kernel takes an append's offset from the size that it last saw, so the
   * transaction has to pick another. A request shows the descriptor's present {@code O_APPEND}, but
   * not {@code RWF_APPEND} or {@code RWF_NOAPPEND}, which are read from the caller's system call.
   */
  int write(FuseRequest in, ByteBuffer out, FuseReply reply) {
    Handle handle = handles.get(in.readLong());
    long offsetBytes = in.readLong();
    int sizeBytes = in.readInt();
    int writeFlags = in.readInt();
    in.skip(8); // lock owner
    int flags = in.readInt();
    in.skip(4);
    ByteBuffer data = in.readRest(sizeBytes);
    boolean dropSetIds = (writeFlags & DataRequests.WRITE_KILL_SUIDGID) != 0;
    if (dropSetIds && !strict) {
      reply.invalidateAttributes(in.node());
    }
    boolean fromCache = (writeFlags & DataRequests.WRITE_FROM_CACHE) != 0;
    int count = 0;
    try {
      count =
          fromCache
              ? vfs.writeBack(in.node(), offsetBytes, data)
              : writeThrough(in, handle, flags, offsetBytes, data, dropSetIds);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.EXISTS) {
        throw e;
      }
      return Errno.ESTALE;
    } finally {
      if (fromCache || !handle.direct()) {
        if (count < sizeBytes) {
          pages.dropRefused(in.node(), new FuseReply.Range(offsetBytes, sizeBytes));
        }
      } else if (handle.file().hasPages) {
        // Not every kernel drops them, and none knows where an append went. A write that fails may
        // have been applied.
        reply.invalidate(List.of(in.node()));
      }
    }
    out.putInt(count).putInt(0);
    return 0;
  }

  /** Throws EXISTS for what may be an append, if another mount has appended first. */
  private int writeThrough(
      FuseRequest in,
      Handle handle,
      int flags,
      long offsetBytes,
      ByteBuffer data,
      boolean dropSetIds) {
    WriteMode mode = CallingThread.writeMode(in.thread());
    int count;
    if (mode == WriteMode.APPEND || (mode != WriteMode.NO_APPEND && (flags & O_APPEND) != 0)) {
      count = files.append(in.node(), data, dropSetIds);
    } else if (mode == WriteMode.UNKNOWN && offsetBytes == handle.file().kernelSizeBytes()) {
      count = files.writeOverZeros(in.node(), offsetBytes, data, dropSetIds);
    } else {
      count = files.write(in.node(), offsetBytes, data, dropSetIds);
    }
    handle.file().noteKernelSizeAtLeast(offsetBytes + count);
    if ((flags & O_DSYNC) != 0) {
      // No FSYNC follows a direct write.
      vfs.sync();
    }
    return count;
  }
}
