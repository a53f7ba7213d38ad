package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import java.util.List;

/** The file type as {@code st_mode} and {@code d_type} carry it, and device numbers. */
public final class Modes {
  private static final int TYPE_SHIFT = 12;
  private static final int TYPE_MASK = 017;
  private static final List<FileType> TYPES = List.of(FileType.values());

  private Modes() {}

  public static int direntType(FileType type) {
    return switch (type) {
      case FIFO -> 001;
      case CHARACTER_DEVICE -> 002;
      case DIRECTORY -> 004;
      case BLOCK_DEVICE -> 006;
      case REGULAR -> 010;
      case SYMLINK -> 012;
      case SOCKET -> 014;
    };
  }

  public static int modeOf(Inode inode) {
    return modeOf(inode.type(), inode.permissions());
  }

  public static int modeOf(FileType type, int permissions) {
    return (direntType(type) << TYPE_SHIFT) | permissions;
  }

  public static FileType typeOf(int mode) {
    for (FileType type : TYPES) {
      if (direntType(type) == ((mode >> TYPE_SHIFT) & TYPE_MASK)) {
        return type;
      }
    }
    throw new FxfsException(ErrorCode.INVALID, "a mode has no file type");
  }

  /** Linux puts the twelve bits of the major number after the low eight of the minor. */
  public static long device(int major, int minor) {
    return Integer.toUnsignedLong((minor & 0xff) | (major << 8) | ((minor >>> 8) << 20));
  }

  public static int major(long device) {
    return ((int) device >>> 8) & 0xfff;
  }

  public static int minor(long device) {
    return ((int) device & 0xff) | (((int) device >>> 20) << 8);
  }
}
