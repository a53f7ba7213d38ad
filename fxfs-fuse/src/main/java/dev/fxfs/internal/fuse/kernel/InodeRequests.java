package dev.fxfs.internal.fuse.kernel;

import static dev.fxfs.internal.fuse.linux.FileCalls.FSXATTR_BYTES;

import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.fuse.linux.FileCalls;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.TimeChange;
import dev.fxfs.internal.posix.Vfs;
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
  private static final int SET_ATIME_NOW = 1 << 7;
  private static final int SET_MTIME_NOW = 1 << 8;
  private static final int SET_CTIME = 1 << 10;
  private static final int KILL_SUIDGID = 1 << 11;
  private static final int SET_ANY =
      SET_MODE | SET_UID | SET_GID | SET_SIZE | SET_ATIME | SET_MTIME;

  private static final int STATFS_UNUSED_BYTES = 28;

  /** A command's type and number, which unlike its direction and size are the same everywhere. */
  private static final int COMMAND_MASK = 0xffff;

  private static final int GET_FLAGS = 'f' << 8 | 1;
  private static final int SET_FLAGS = 'f' << 8 | 2;
  private static final int GET_FSXATTR = 'X' << 8 | 31;
  private static final int SET_FSXATTR = 'X' << 8 | 32;

  private final Vfs vfs;
  private final Features features;
  private final InodeEncoder encoder;

  InodeRequests(Vfs vfs, Features features, InodeEncoder encoder) {
    this.vfs = vfs;
    this.features = features;
    this.encoder = encoder;
  }

  void getAttributes(FuseRequest in, ByteBuffer out) {
    encoder.putAttributes(out, vfs.getAttributes(in.node()));
  }

  void statx(FuseRequest in, ByteBuffer out) {
    encoder.putStatx(out, vfs.getAttributes(in.node()));
  }

  void setAttributes(FuseRequest in, ByteBuffer out) {
    encoder.putAttributes(out, vfs.setAttributes(in.node(), readChange(in)));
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
    return in.uid() == 0 || in.uid() == vfs.getAttributes(in.node()).uid();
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
   * Serves {@code chattr} and {@code lsattr}. Returns the errno.
   *
   * <pre>
   * ioctl_in   0 handle  8 flags  12 command  16 address  24 bytes in  28 bytes out  32 data
   * ioctl_out  0 result  4 flags  8, 12 unused  16 data
   * </pre>
   */
  int ioctl(FuseRequest in, ByteBuffer out, FuseReply reply) {
    in.skip(12);
    int command = in.readInt() & COMMAND_MASK;
    in.skip(8);
    int inBytes = in.readInt();
    int outBytes = in.readInt();
    ByteBuffer data = in.readRest(inBytes);
    out.putLong(0).putLong(0);
    if (command == GET_FLAGS && outBytes >= Integer.BYTES) {
      out.putInt(FileCalls.getFlags(vfs, in.node()));
    } else if (command == SET_FLAGS && inBytes >= Integer.BYTES) {
      if (!features.kernelChecksFlags()) {
        FileCalls.requireOwner(vfs, in.node(), in.uid());
      }
      FileCalls.setFlags(vfs, in.node(), data.getInt());
      reply.invalidateAttributes(in.node());
    } else if (command == GET_FSXATTR && outBytes == FSXATTR_BYTES) {
      // The kernel reads these before it sets the flags.
      out.put(new byte[FSXATTR_BYTES]);
    } else if (command == SET_FSXATTR && inBytes == FSXATTR_BYTES) {
      if (!data.equals(ByteBuffer.allocate(FSXATTR_BYTES))) {
        throw FileCalls.unknownFlag();
      }
    } else {
      return Errno.ENOTTY;
    }
    return 0;
  }
}
