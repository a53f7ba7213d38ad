package dev.fxfs.internal.posix.local;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Time;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Converts between the store's objects and inodes. */
public final class Inodes {

  private static final int FLAG_BITS =
      InodeFlag.toBits(Set.of(InodeFlag.values()), InodeFlag::storedBit);

  private Inodes() {}

  static Inode toInode(long id, ObjectRecord record) {
    Metadata metadata = record.metadata();

    return new Inode(
        id,
        typeOf(record.kind()),
        metadata.permissions(),
        metadata.uid(),
        metadata.gid(),
        metadata.links(),
        record.size(),
        record.usedBytes(),
        metadata.device(),
        metadata.parent(),
        timestampOf(metadata.access()),
        timestampOf(metadata.modify()),
        timestampOf(metadata.change()),
        timestampOf(metadata.birth()),
        InodeFlag.fromBits(record.flags() & FLAG_BITS, InodeFlag::storedBit));
  }

  /** Returns {@code old} with the attributes of {@code inode}. For a new inode it is null. */
  public static ObjectRecord toRecord(Inode inode, @Nullable ObjectRecord old) {
    Metadata metadata =
        new Metadata(
            inode.permissions(),
            inode.uid(),
            inode.gid(),
            inode.links(),
            inode.parent(),
            inode.device(),
            timeOf(inode.birthTime()),
            timeOf(inode.accessTime()),
            timeOf(inode.modifyTime()),
            timeOf(inode.changeTime()));
    ObjectRecord record =
        old == null
            ? ObjectRecord.empty(kindOf(inode.type()), metadata)
            : old.withMetadata(metadata);
    record = record.withFlags(FLAG_BITS, InodeFlag.toBits(inode.flags(), InodeFlag::storedBit));
    // A file's size changes only with its contents.
    return inode.isDirectory() ? record.withSize(inode.sizeBytes()) : record;
  }

  static FileType typeOf(ObjectKind kind) {
    return switch (kind) {
      case FILE -> FileType.REGULAR;
      case DIRECTORY -> FileType.DIRECTORY;
      case SYMLINK -> FileType.SYMLINK;
      case FIFO -> FileType.FIFO;
      case SOCKET -> FileType.SOCKET;
      case CHARACTER_DEVICE -> FileType.CHARACTER_DEVICE;
      case BLOCK_DEVICE -> FileType.BLOCK_DEVICE;
      case SYSTEM -> throw FxfsException.corrupt("a volume holds one of the engine's objects");
    };
  }

  static ObjectKind kindOf(FileType type) {
    return switch (type) {
      case REGULAR -> ObjectKind.FILE;
      case DIRECTORY -> ObjectKind.DIRECTORY;
      case SYMLINK -> ObjectKind.SYMLINK;
      case FIFO -> ObjectKind.FIFO;
      case SOCKET -> ObjectKind.SOCKET;
      case CHARACTER_DEVICE -> ObjectKind.CHARACTER_DEVICE;
      case BLOCK_DEVICE -> ObjectKind.BLOCK_DEVICE;
    };
  }

  private static Timestamp timestampOf(Time time) {
    return new Timestamp(time.seconds(), time.nanos());
  }

  private static Time timeOf(Timestamp time) {
    return new Time(time.seconds(), time.nanos());
  }
}
