package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.fuse.linux.Ioctls;
import dev.fxfs.internal.fuse.linux.ServerOptions;
import dev.fxfs.internal.fuse.linux.ShownOwner;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.TimeChange;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.SpaceUsage;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.nio.ByteBuffer;

/** The requests for one inode's attributes and flags, and for the file system's space. */
final class InodeRequests {
  private static final int SET_MODE = 1;
  private static final int SET_UID = 1 << 1;
  private static final int SET_GID = 1 << 2;
  private static final int SET_SIZE = 1 << 3;
  private static final int SET_ATIME = 1 << 4;
  private static final int SET_MTIME = 1 << 5;
  private static final int HAS_HANDLE = 1 << 6;
  private static final int SET_ATIME_NOW = 1 << 7;
  private static final int SET_MTIME_NOW = 1 << 8;
  private static final int SET_CTIME = 1 << 10;
  private static final int KILL_SUIDGID = 1 << 11;
  private static final int SET_ANY =
      SET_MODE | SET_UID | SET_GID | SET_SIZE | SET_ATIME | SET_MTIME;

  /** What the write-back cache sends by itself for a file that is open. No system call does. */
  private static final int FLUSH_TIMES = HAS_HANDLE | SET_MTIME | SET_CTIME;

  private static final int STATFS_UNUSED_BYTES = 28;

  private final Vfs vfs;
  private final InodeEncoder encoder;
  private final ShownOwner owner;
  private final Ioctls ioctls;

  InodeRequests(Vfs vfs, Features features, InodeEncoder encoder, ServerOptions options) {
    this.vfs = vfs;
    this.encoder = encoder;
    this.owner = options.owner();
    this.ioctls = new Ioctls(vfs, options, features.kernelChecksFlags());
  }

  void getAttributes(FuseRequest in, ByteBuffer out) {
    encoder.putAttributes(out, vfs.getAttributes(in.node()));
  }

  void statx(FuseRequest in, ByteBuffer out) {
    encoder.putStatx(out, vfs.getAttributes(in.node()));
  }

  void setAttributes(FuseRequest in, ByteBuffer out) {
    boolean flushesTimes = in.readInt() == FLUSH_TIMES;
    in.begin();
    Inode inode;
    try {
      inode = vfs.setAttributes(in.node(), owner.toStore(readChange(in)));
    } catch (FxfsException e) {
      if (!flushesTimes || e.code() != ErrorCode.NOT_PERMITTED) {
        throw e;
      }
      // The kernel has stamped an immutable file for a change that was then refused. A second
      // refusal would reach whoever uses the file next, as EIO.
      inode = vfs.getAttributes(in.node());
    }
    encoder.putAttributes(out, inode);
  }

  AttributeChange readChange(FuseRequest in) {
    int valid = in.readInt();
    in.skip(12); // padding, handle
    long sizeBytes = in.readLong();
    in.skip(8); // lock owner
    long accessSeconds = in.readLong();
    long modifySeconds = in.readLong();
    long changeSeconds = in.readLong();
    int accessNanos = in.readInt();
    int modifyNanos = in.readInt();
    int changeNanos = in.readInt();
    int mode = in.readInt();
    in.skip(4);
    int uid = in.readInt();
    int gid = in.readInt();
    in.skip(4);
    return new AttributeChange(
        (valid & SET_MODE) == 0 ? null : mode,
        (valid & SET_UID) == 0 ? null : uid,
        (valid & SET_GID) == 0 ? null : gid,
        (valid & SET_SIZE) == 0 ? null : sizeBytes,
        timeChange(valid & SET_ATIME, valid & SET_ATIME_NOW, accessSeconds, accessNanos),
        timeChange(valid & SET_MTIME, valid & SET_MTIME_NOW, modifySeconds, modifyNanos),
        (valid & SET_CTIME) == 0
            ? TimeChange.NOW
            : TimeChange.to(new Timestamp(changeSeconds, changeNanos)),
        (valid & KILL_SUIDGID) != 0 || ((valid & SET_ANY) == 0 && mayChangeMode(in)));
  }

  /**
   * A request that sets nothing is a {@code chown(-1, -1)}, which drops the set-id bits. The kernel
   * lets anyone make it, and sends the same before a write, which will drop them itself.
   */
  private boolean mayChangeMode(FuseRequest in) {
    return in.uid() == 0 || in.uid() == owner.uidOf(vfs.getAttributes(in.node()));
  }

  private static TimeChange timeChange(int setBit, int nowBit, long seconds, int nanos) {
    if (nowBit != 0) {
      return TimeChange.NOW;
    }
    return setBit == 0 ? TimeChange.OMIT : TimeChange.to(new Timestamp(seconds, nanos));
  }

  void statfs(ByteBuffer out) {
    SpaceUsage space = vfs.space();
    out.putLong(space.totalBytes() / InodeEncoder.BLOCK_BYTES)
        .putLong(space.freeBytes() / InodeEncoder.BLOCK_BYTES)
        .putLong(space.availableBytes() / InodeEncoder.BLOCK_BYTES)
        .putLong(space.usedInodes() + space.freeInodes())
        .putLong(space.freeInodes())
        .putInt(InodeEncoder.BLOCK_BYTES)
        .putInt(Name.MAX_BYTES)
        .putInt(InodeEncoder.BLOCK_BYTES)
        .put(new byte[STATFS_UNUSED_BYTES]);
  }

  /**
   * Serves the {@link Ioctls}. Returns the errno.
   *
   * <pre>
   * ioctl_in   0 handle  8 flags  12 command  16 address  24 bytes in  28 bytes out  32 data
   * ioctl_out  0 result  4 flags  8, 12 unused  16 data
   * </pre>
   */
  int ioctl(FuseRequest in, ByteBuffer out, FuseReply reply) {
    in.skip(12);
    int number = in.readInt();
    in.skip(8);
    int inBytes = in.readInt();
    Ioctls.Command command = Ioctls.Command.of(number, inBytes, in.readInt());
    ByteBuffer data = in.readRest(inBytes);
    if (command == null) {
      return Errno.ENOTTY;
    }
    ByteBuffer argument = ByteBuffer.allocate(inBytes).order(data.order()).put(data);
    Ioctls.Call call = new Ioctls.Call(command, in.node(), in.uid(), in.thread(), argument);
    FuseReply.Continuation run =
        body -> {
          ioctls.run(call, body.putLong(0).putLong(0));
          return 0;
        };
    if (command == Ioctls.Command.TRIM) {
      reply.finishLater(run);
    } else if (Ioctls.protects(call)) {
      reply.invalidateThen(in.node(), FuseReply.Range.ALL, run);
    } else {
      if (inBytes > 0) {
        reply.invalidateAttributes(in.node());
      }
      return run.serve(out);
    }
    return 0;
  }
}
