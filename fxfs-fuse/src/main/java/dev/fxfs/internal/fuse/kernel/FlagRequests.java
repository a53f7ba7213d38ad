package dev.fxfs.internal.fuse.kernel;

import static dev.fxfs.internal.fuse.linux.FileCalls.FSXATTR_BYTES;

import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.fuse.linux.FileCalls;
import dev.fxfs.internal.posix.Vfs;
import java.nio.ByteBuffer;

/**
 * The ioctls behind {@code chattr} and {@code lsattr}. The one flag is C, for overwrite mode.
 *
 * <pre>
 * ioctl_in   0 handle  8 flags  12 command  16 address  24 bytes in  28 bytes out  32 data
 * ioctl_out  0 result  4 flags  8, 12 unused  16 data
 * </pre>
 */
final class FlagRequests {
  /** A command's type and number, which unlike its direction and size are the same everywhere. */
  private static final int COMMAND_MASK = 0xffff;

  private static final int GET_FLAGS = 'f' << 8 | 1;
  private static final int SET_FLAGS = 'f' << 8 | 2;
  private static final int GET_FSXATTR = 'X' << 8 | 31;
  private static final int SET_FSXATTR = 'X' << 8 | 32;

  private final Vfs vfs;
  private final Features features;

  FlagRequests(Vfs vfs, Features features) {
    this.vfs = vfs;
    this.features = features;
  }

  /** Returns the errno. */
  int ioctl(Request in, ByteBuffer out, Reply reply) {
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
