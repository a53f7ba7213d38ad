package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.fuse.linux.AccessTimes;
import dev.fxfs.internal.fuse.linux.CachedHoles;
import dev.fxfs.internal.fuse.linux.FileCalls;
import dev.fxfs.internal.fuse.linux.WriteBacks;
import dev.fxfs.internal.posix.Vfs;
import java.nio.ByteBuffer;

/** The requests for a file's contents. */
final class DataRequests {
  static final int WRITE_FROM_CACHE = 1;
  static final int WRITE_KILL_SUIDGID = 1 << 2;

  private final Vfs vfs;
  private final int maxCopyBytes;
  private final CachedHoles cachedHoles;
  private final WriteBacks writeBacks;
  private final AccessTimes accessTimes;

  DataRequests(
      Vfs vfs,
      MountMode mode,
      AccessTimes accessTimes,
      CachedHoles cachedHoles,
      WriteBacks writeBacks) {
    this.vfs = vfs;
    this.maxCopyBytes = mode.maxCopyBytes;
    this.cachedHoles = cachedHoles;
    this.writeBacks = writeBacks;
    this.accessTimes = accessTimes;
  }

  void readLink(Request in, ByteBuffer out) {
    out.put(vfs.readLink(in.node()));
    accessTimes.noteRead(in.node(), /* openFlags= */ 0);
  }

  void read(Request in, ByteBuffer out, Reply reply) {
    in.skip(8); // handle
    long offsetBytes = in.readLong();
    int sizeBytes = in.readInt();
    in.skip(12); // read flags, lock owner
    int openFlags = in.readInt();
    // A short reply is not an option: the kernel would take it for the end of the file.
    if (sizeBytes < 0 || sizeBytes > out.remaining()) {
      throw Request.malformed("it reads more than was agreed");
    }
    int start = out.position();
    int count = vfs.read(in.node(), offsetBytes, out.limit(start + sizeBytes));
    if (cachedHoles.noteRead(in.node(), out.slice(start, count))) {
      reply.invalidateAttributes(in.node());
    }
    long inode = in.node();
    reply.followWith(() -> accessTimes.noteRead(inode, openFlags));
  }

  void write(Request in, ByteBuffer out, Reply reply) {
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
            ? writeBacks.count(in.node(), () -> vfs.writeBack(in.node(), offsetBytes, data))
            : vfs.write(in.node(), offsetBytes, data);
    out.putInt(count).putInt(0);
  }

  void fallocate(Request in, Reply reply) {
    in.skip(8); // handle
    long offsetBytes = in.readLong();
    long lengthBytes = in.readLong();
    int mode = in.readInt();
    dropSetIdsUnlessRoot(in, in.node(), reply);
    // A call that fails may have done part of its work, yet the kernel would keep its cache.
    reply.invalidateAttributes(in.node());
    FileCalls.fallocate(vfs, in.node(), mode, offsetBytes, lengthBytes);
  }

  void copy(Request in, ByteBuffer out, Reply reply) {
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
  private void dropSetIdsUnlessRoot(Request in, long inode, Reply reply) {
    if (in.uid() != 0) {
      dropSetIds(inode, reply);
    }
  }

  /** Also invalidates the attributes, or the kernel would go on honouring the cached bits. */
  private void dropSetIds(long inode, Reply reply) {
    if (vfs.dropSetIds(inode)) {
      reply.invalidateAttributes(inode);
    }
  }
}
