package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.kernel.FileHandles.Handle;
import dev.fxfs.internal.fuse.linux.CallingThread;
import dev.fxfs.internal.fuse.linux.CallingThread.WriteMode;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.posix.OpenFiles;
import dev.fxfs.internal.posix.Vfs;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * WRITE on a shared back end. The kernel takes an append's offset from the size that it last saw,
 * so the transaction has to pick another. A request shows the descriptor's {@code O_APPEND}, but
 * not {@code RWF_APPEND} or {@code RWF_NOAPPEND}, which are read from the caller's system call.
 *
 * <pre>
 * write_in  0 handle  8 offset  16 size  20 FUSE's flags  24 lock owner  32 flags  40 data
 * </pre>
 */
final class SharedWriteRequests {
  private static final int O_DSYNC = 010000;

  private final Vfs vfs;
  private final boolean strict;
  private final OpenFiles files;
  private final FileHandles handles;

  SharedWriteRequests(Vfs vfs, boolean strict, FileHandles handles) {
    this.strict = strict;
    this.vfs = vfs;
    this.files = vfs.openFiles();
    this.handles = handles;
  }

  /** Returns the errno. The flags are the descriptor's present ones, as {@code fcntl} left them. */
  int write(Request in, ByteBuffer out, Reply reply) {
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
    if ((writeFlags & DataRequests.WRITE_FROM_CACHE) != 0) {
      out.putInt(vfs.writeBack(in.node(), offsetBytes, data)).putInt(0);
      return 0;
    }
    WriteMode mode = CallingThread.writeMode(in.thread());
    int count;
    if (mode == WriteMode.APPEND
        || (mode != WriteMode.NO_APPEND && (flags & OpenRequests.O_APPEND) != 0)) {
      count = files.append(in.node(), data, dropSetIds);
    } else if (mode == WriteMode.UNKNOWN && offsetBytes == handle.file().kernelSizeBytes()) {
      // It may be an append, and must then not land on what another mount has appended.
      try {
        count = files.writeOverZeros(in.node(), offsetBytes, data, dropSetIds);
      } catch (FxfsException e) {
        if (e.code() != ErrorCode.EXISTS) {
          throw e;
        }
        return Errno.ESTALE;
      }
    } else {
      count = files.write(in.node(), offsetBytes, data, dropSetIds);
    }
    handle.file().noteKernelSizeAtLeast(offsetBytes + count);
    if (handle.direct() && handle.file().hasPages) {
      // Not every kernel drops them, and none knows where an append went.
      reply.invalidate(List.of(in.node()));
    }
    if ((flags & O_DSYNC) != 0) {
      // No FSYNC follows a direct write.
      vfs.sync();
    }
    out.putInt(count).putInt(0);
    return 0;
  }
}
