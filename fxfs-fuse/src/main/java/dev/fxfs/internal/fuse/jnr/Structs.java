package dev.fxfs.internal.fuse.jnr;

import dev.fxfs.internal.fuse.linux.CachedHoles;
import dev.fxfs.internal.fuse.linux.Modes;
import dev.fxfs.internal.fuse.linux.ShownOwner;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.TimeChange;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.SpaceUsage;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.nio.ByteOrder;
import jnr.ffi.Pointer;
import ru.serce.jnrfuse.struct.FileStat;
import ru.serce.jnrfuse.struct.FuseFileInfo;
import ru.serce.jnrfuse.struct.Statvfs;
import ru.serce.jnrfuse.struct.Timespec;

/** Converts between the C values of callbacks and those of the Vfs. */
final class Structs {
  private static final int BLOCK_BYTES = 4096;
  private static final long UTIME_NOW = (1 << 30) - 1;
  private static final long UTIME_OMIT = (1 << 30) - 2;

  /** Where libfuse 2's {@code fuse_file_info} has its bit fields, which jnr-fuse leaves out. */
  private static final int OPEN_BITS_OFFSET = 20;

  /** The first of those fields. */
  private static final int DIRECT_IO =
      ByteOrder.nativeOrder().equals(ByteOrder.LITTLE_ENDIAN) ? 1 : Integer.MIN_VALUE;

  private Structs() {}

  /** The bytes before the first NUL. */
  static byte[] string(Pointer text) {
    return bytes(text, text.indexOf(0, (byte) 0));
  }

  /** The pointer may be null where the size is 0. */
  static byte[] bytes(Pointer from, long sizeBytes) {
    byte[] bytes = new byte[Math.toIntExact(sizeBytes)];
    if (sizeBytes > 0) {
      from.get(0, bytes, 0, bytes.length);
    }
    return bytes;
  }

  static long inodeOf(Pointer handle) {
    return FuseFileInfo.of(handle).fh.get();
  }

  static void putInode(Pointer handle, Inode inode) {
    FuseFileInfo.of(handle).fh.set(inode.id());
  }

  static void bypassCache(Pointer handle) {
    handle.putInt(OPEN_BITS_OFFSET, handle.getInt(OPEN_BITS_OFFSET) | DIRECT_IO);
  }

  static void putStat(Pointer into, Inode inode, ShownOwner owner, CachedHoles cachedHoles) {
    FileStat stat = FileStat.of(into);
    stat.st_ino.set(inode.id());
    stat.st_mode.set(Modes.modeOf(inode));
    stat.st_nlink.set(inode.links());
    stat.st_uid.set(Integer.toUnsignedLong(owner.uidOf(inode)));
    stat.st_gid.set(Integer.toUnsignedLong(owner.gidOf(inode)));
    stat.st_rdev.set(inode.device());
    stat.st_size.set(inode.sizeBytes());
    stat.st_blksize.set(BLOCK_BYTES);
    stat.st_blocks.set(cachedHoles.sectorsOf(inode));
    putTime(stat.st_atim, inode.accessTime());
    putTime(stat.st_mtim, inode.modifyTime());
    putTime(stat.st_ctim, inode.changeTime());
  }

  private static void putTime(Timespec into, Timestamp time) {
    into.tv_sec.set(time.seconds());
    into.tv_nsec.set(time.nanos());
  }

  /** Reads the two times of {@code utimensat}. */
  static AttributeChange times(Pointer pair) {
    Timespec access = Timespec.of(pair);
    Timespec modify = Timespec.of(pair.slice(jnr.ffi.Struct.size(access)));
    return AttributeChange.NONE.withTimes(timeChange(access), timeChange(modify));
  }

  private static TimeChange timeChange(Timespec time) {
    long nanos = time.tv_nsec.longValue();
    if (nanos == UTIME_NOW) {
      return TimeChange.NOW;
    }
    return nanos == UTIME_OMIT
        ? TimeChange.OMIT
        : TimeChange.to(new Timestamp(time.tv_sec.get(), (int) nanos));
  }

  static void putSpace(Pointer into, SpaceUsage space) {
    Statvfs stat = Statvfs.of(into);
    stat.f_bsize.set(BLOCK_BYTES);
    stat.f_frsize.set(BLOCK_BYTES);
    stat.f_blocks.set(space.totalBytes() / BLOCK_BYTES);
    stat.f_bfree.set(space.freeBytes() / BLOCK_BYTES);
    stat.f_bavail.set(space.availableBytes() / BLOCK_BYTES);
    stat.f_files.set(space.usedInodes() + space.freeInodes());
    stat.f_ffree.set(space.freeInodes());
    stat.f_namemax.set(Name.MAX_BYTES);
  }
}
