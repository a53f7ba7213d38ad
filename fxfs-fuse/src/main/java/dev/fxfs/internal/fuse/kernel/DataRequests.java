package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.AccessTimes;
import dev.fxfs.internal.fuse.linux.CachedHoles;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.fuse.linux.FileCalls;
import dev.fxfs.internal.fuse.linux.WriteBacks;
import dev.fxfs.internal.posix.SnapshotIds;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import java.nio.ByteBuffer;

/** The requests for a file's contents. */
final class DataRequests {
  static final int WRITE_FROM_CACHE = 1;
  static final int WRITE_KILL_SUIDGID = 1 << 2;

  private static final int OPEN_DIRECT_IO = 1;
  private static final int OPEN_KEEP_CACHE = 2;
  private static final int SEEK_DATA = 3;
  private static final int SEEK_HOLE = 4;

  private final Vfs vfs;
  private final boolean kernelHoldsData;
  private final DirtyPageFlusher pages;
  private final int maxCopyBytes;
  private final CachedHoles cachedHoles;
  private final WriteBacks writeBacks;
  private final AccessTimes accessTimes;

  DataRequests(
      Vfs vfs,
      MountMode mode,
      Features features,
      AccessTimes accessTimes,
      CachedHoles cachedHoles,
      WriteBacks writeBacks,
      DirtyPageFlusher pages) {
    this.vfs = vfs;
    this.kernelHoldsData = features.has(Features.WRITEBACK_CACHE);
    this.pages = pages;
    this.maxCopyBytes = mode.maxCopyBytes();
    this.cachedHoles = cachedHoles;
    this.writeBacks = writeBacks;
    this.accessTimes = accessTimes;
  }

  /**
   * Returns the errno. Only the write-back cache needs opens, since it takes a write without
   * asking. Otherwise ENOSYS saves each open a round trip, and a protected file refuses the write
   * itself.
   */
  int open(FuseRequest in, ByteBuffer out) {
    if (!kernelHoldsData) {
      return Errno.ENOSYS;
    }
    int flags = in.readInt();
    boolean direct = false;
    if (FileCalls.opensToWrite(flags)) {
      Inode inode = vfs.getAttributes(in.node());
      FileCalls.checkOpenToWrite(inode, flags);
      // Each write is then checked, and the file cannot be mapped for writing.
      direct = inode.has(InodeFlag.APPEND_ONLY);
    }
    out.putLong(0).putInt(OPEN_KEEP_CACHE | (direct ? OPEN_DIRECT_IO : 0)).putInt(0);
    return 0;
  }

  void readLink(FuseRequest in, ByteBuffer out) {
    out.put(vfs.readLink(in.node()));
    accessTimes.noteRead(in.node(), /* openFlags= */ 0);
  }

  void read(FuseRequest in, ByteBuffer out, FuseReply reply) {
    in.skip(8); // handle
    long offsetBytes = in.readLong();
    int sizeBytes = in.readInt();
    in.skip(12); // read flags, lock owner
    int openFlags = in.readInt();
    // A short reply is not an option: the kernel would take it for the end of the file.
    if (sizeBytes < 0 || sizeBytes > out.remaining()) {
      throw FuseRequest.malformed("it reads more than was agreed");
    }
    int start = out.position();
    int count = vfs.read(in.node(), offsetBytes, out.limit(start + sizeBytes));
    if (cachedHoles.noteRead(in.node(), out.slice(start, count))) {
      reply.invalidateAttributes(in.node());
    }
    long inode = in.node();
    reply.followWith(() -> accessTimes.noteRead(inode, openFlags));
  }

  void write(FuseRequest in, ByteBuffer out, FuseReply reply) {
    in.skip(8); // handle
    long offsetBytes = in.readLong();
    int sizeBytes = in.readInt();
    int flags = in.readInt();
    in.skip(16); // lock owner, open flags, padding
    ByteBuffer data = in.readRest(sizeBytes);
    if ((flags & WRITE_KILL_SUIDGID) != 0) {
      dropSetIds(in.node(), reply);
    }
    int count =
        (flags & WRITE_FROM_CACHE) != 0
            ? writeBack(in.node(), offsetBytes, data)
            : writeThrough(in.node(), offsetBytes, data);
    out.putInt(count).putInt(0);
  }

  private int writeThrough(long inode, long offsetBytes, ByteBuffer data) {
    int sizeBytes = data.remaining();
    try {
      return vfs.write(inode, offsetBytes, data);
    } finally {
      if (data.hasRemaining()) {
        pages.dropRefused(inode, new FuseReply.Range(offsetBytes, sizeBytes));
      }
    }
  }

  private int writeBack(long inode, long offsetBytes, ByteBuffer data) {
    try {
      SnapshotIds.requireLive(inode);
      return writeBacks.count(inode, () -> vfs.writeBack(inode, offsetBytes, data));
    } catch (FxfsException e) {
      if (e.code() == ErrorCode.NOT_PERMITTED || SnapshotIds.covers(inode)) {
        // The kernel would keep the refused pages, and show them to all who read the file.
        pages.dropLater(inode);
      }
      throw e;
    }
  }

  void fallocate(FuseRequest in, FuseReply reply) {
    in.skip(8); // handle
    long offsetBytes = in.readLong();
    long lengthBytes = in.readLong();
    int mode = in.readInt();
    dropSetIdsUnlessRoot(in, in.node(), reply);
    // A call that fails may have done part of its work, yet the kernel would keep its cache.
    reply.invalidateAttributes(in.node());
    FileCalls.fallocate(vfs, in.node(), mode, offsetBytes, lengthBytes);
  }

  void copy(FuseRequest in, ByteBuffer out, FuseReply reply) {
    in.skip(8); // handle
    long sourceOffset = in.readLong();
    long target = in.readLong();
    in.skip(8); // handle
    long targetOffset = in.readLong();
    long lengthBytes = Math.min(in.readLong(), maxCopyBytes);
    dropSetIdsUnlessRoot(in, target, reply);
    out.putInt((int) vfs.copy(in.node(), sourceOffset, target, targetOffset, lengthBytes));
    out.putInt(0);
    accessTimes.noteRead(in.node(), /* openFlags= */ 0);
  }

  /** For the requests that do not say whether their caller has the privilege to keep the bits. */
  private void dropSetIdsUnlessRoot(FuseRequest in, long inode, FuseReply reply) {
    if (in.uid() != 0) {
      dropSetIds(inode, reply);
    }
  }

  /** Also invalidates the attributes, or the kernel would go on honouring the cached bits. */
  private void dropSetIds(long inode, FuseReply reply) {
    if (vfs.dropSetIds(inode)) {
      reply.invalidateAttributes(inode);
    }
  }

  /**
   * Serves {@code SEEK_DATA} and {@code SEEK_HOLE}, and returns the errno. Dirty pages in the
   * kernel must not be reported as a hole, or {@code cp} would leave them out. So a hole that may
   * be mapped is written back before an answer names it or skips it.
   */
  int seek(FuseRequest in, ByteBuffer out, FuseReply reply) {
    if (kernelHoldsData) {
      // Any page may be dirty, also past the size that the server knows. With ENOSYS the
      // kernel treats the whole file as data.
      return Errno.ENOSYS;
    }
    long inode = in.node();
    in.skip(8); // handle
    long offset = in.readLong();
    int whence = in.readInt();
    if (whence != SEEK_DATA && whence != SEEK_HOLE) {
      throw FuseRequest.malformed("it seeks neither data nor a hole");
    }
    long found = whence == SEEK_DATA ? vfs.seekData(inode, offset) : vfs.seekHole(inode, offset);
    boolean meetsHole =
        cachedHoles.mayHave(inode)
            && (whence == SEEK_DATA
                ? found != offset && isInside(inode, offset)
                : isInside(inode, found));
    if (!meetsHole) {
      return answerSeek(out, found);
    }
    reply.finishLater(
        later ->
            answerSeek(
                later, whence == SEEK_DATA ? seekData(inode, offset) : seekHole(inode, found)));
    return 0;
  }

  private boolean isInside(long inode, long offsetBytes) {
    return offsetBytes >= 0 && offsetBytes < vfs.getAttributes(inode).sizeBytes();
  }

  private long seekData(long inode, long holeBytes) {
    writeBackHole(inode, holeBytes);
    return vfs.seekData(inode, holeBytes);
  }

  /** Writing back a hole may fill it, and then the next hole has to be checked too. */
  private long seekHole(long inode, long firstHoleBytes) {
    long hole = firstHoleBytes;
    while (isInside(inode, hole)) {
      long end = writeBackHole(inode, hole);
      hole = vfs.seekHole(inode, hole);
      if (hole < end) {
        break;
      }
    }
    return hole;
  }

  /** Returns where the hole ended before. The cached data around it stays in the cache. */
  private long writeBackHole(long inode, long holeBytes) {
    long data = vfs.seekData(inode, holeBytes);
    if (data != holeBytes) {
      pages.writeBack(
          inode, new FuseReply.Range(holeBytes, data == Vfs.NOT_FOUND ? 0 : data - holeBytes));
    }
    return data == Vfs.NOT_FOUND ? Long.MAX_VALUE : data;
  }

  private static int answerSeek(ByteBuffer out, long found) {
    out.putLong(found);
    return found == Vfs.NOT_FOUND ? Errno.ENXIO : 0;
  }
}
