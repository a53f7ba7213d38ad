package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.FlagRules;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.SnapshotIds;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.XattrName;
import java.io.ByteArrayOutputStream;

/** What the flags and lists of Linux's calls on a file mean to a {@link Vfs}, for both drivers. */
public final class FileCalls {
  private static final int O_ACCMODE = 3;
  private static final int O_APPEND = 02000;
  private static final int KEEP_SIZE = 1;
  private static final int PUNCH_HOLE = 2;
  private static final int ZERO_RANGE = 0x10;

  private static final int XATTR_CREATE = 1;
  private static final int XATTR_REPLACE = 2;

  private static final int RUNS_AS_GROUP = Inode.SET_GID | 0010;

  private FileCalls() {}

  /**
   * The mode for a new file that is no directory. Before Linux 6.0, the kernel lets anyone make a
   * set-gid program that gets the group of a set-gid directory. A request names only the caller's
   * main group, so a member by another group loses the bit too, and needs a {@code chmod}.
   */
  public static int withoutForeignSetGid(Vfs vfs, long directory, int mode, Owner caller) {
    if ((mode & RUNS_AS_GROUP) != RUNS_AS_GROUP || caller.uid() == 0) {
      return mode;
    }
    Inode parent = vfs.getAttributes(directory);
    boolean foreign = (parent.permissions() & Inode.SET_GID) != 0 && parent.gid() != caller.gid();
    return foreign ? mode & ~Inode.SET_GID : mode;
  }

  public static boolean opensToWrite(int openFlags) {
    return (openFlags & O_ACCMODE) != 0;
  }

  /** Refuses what the file's flags forbid. */
  public static void checkOpenToWrite(Inode inode, int openFlags) {
    SnapshotIds.requireLive(inode.id());
    FlagRules.checkOpenToWrite(inode, (openFlags & O_APPEND) != 0);
  }

  public static void fallocate(Vfs vfs, long inode, int mode, long offsetBytes, long lengthBytes) {
    boolean keepSize = (mode & KEEP_SIZE) != 0;
    switch (mode) {
      case 0, KEEP_SIZE -> vfs.reserve(inode, offsetBytes, lengthBytes, keepSize);
      case PUNCH_HOLE | KEEP_SIZE -> vfs.punchHole(inode, offsetBytes, lengthBytes);
      case ZERO_RANGE, ZERO_RANGE | KEEP_SIZE ->
          vfs.zeroRange(inode, offsetBytes, lengthBytes, keepSize);
      default -> throw new FxfsException(ErrorCode.UNSUPPORTED, "fallocate mode " + mode);
    }
  }

  public static XattrMode xattrMode(int flags) {
    return switch (flags) {
      case 0 -> XattrMode.ANY;
      case XATTR_CREATE -> XattrMode.CREATE;
      case XATTR_REPLACE -> XattrMode.REPLACE;
      default -> throw new FxfsException(ErrorCode.INVALID, "conflicting attribute flags");
    };
  }

  /**
   * The names, each with a closing NUL. The kernel lets only root read a trusted attribute, but
   * leaves it to the server to hide the name. A copy by another user would fail if the name were
   * listed.
   */
  public static byte[] listXattrs(Vfs vfs, long inode, int uid) {
    ByteArrayOutputStream names = new ByteArrayOutputStream();
    for (XattrName name : vfs.listXattrs(inode)) {
      if (uid == 0 || !name.startsWith("trusted.")) {
        names.writeBytes(name.toBytes());
        names.write(0);
      }
    }
    return names.toByteArray();
  }
}
