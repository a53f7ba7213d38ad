package dev.fxfs.internal.nio;

import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.GroupPrincipal;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.UserPrincipal;
import java.time.Instant;
import java.util.EnumSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/** An inode's attributes at one moment. */
record InodeAttributes(VolumeAddress address, Inode inode) implements PosixFileAttributes {
  private record Key(VolumeAddress address, long inode) {}

  static int modeOf(Set<?> permissions) {
    int mode = 0;
    for (Object permission : permissions) {
      mode |= bitOf((PosixFilePermission) permission);
    }
    return mode;
  }

  /** The mode that a new file's initial attributes give, or else {@code otherwise}. */
  static int initialMode(int otherwise, FileAttribute<?>... attributes) {
    int mode = otherwise;
    for (FileAttribute<?> attribute : attributes) {
      if (!Set.of("posix:permissions", "unix:permissions").contains(attribute.name())) {
        throw new UnsupportedOperationException(
            "'" + attribute.name() + "' cannot be an initial attribute; only permissions can");
      }
      mode = modeOf((Set<?>) attribute.value());
    }
    return mode;
  }

  static FileTime timeOf(Timestamp time) {
    long seconds = time.seconds();
    return seconds < Instant.MIN.getEpochSecond() || seconds > Instant.MAX.getEpochSecond()
        ? FileTime.from(seconds, TimeUnit.SECONDS)
        : FileTime.from(Instant.ofEpochSecond(seconds, time.nanos()));
  }

  private static int bitOf(PosixFilePermission permission) {
    return 0400 >> permission.ordinal();
  }

  /** As in {@code st_mode}. */
  int mode() {
    return inode.permissions()
        | switch (inode.type()) {
          case FIFO -> 0010000;
          case CHARACTER_DEVICE -> 0020000;
          case DIRECTORY -> 0040000;
          case BLOCK_DEVICE -> 0060000;
          case REGULAR -> 0100000;
          case SYMLINK -> 0120000;
          case SOCKET -> 0140000;
        };
  }

  @Override
  public UserPrincipal owner() {
    return new Principals.User(inode.uid());
  }

  @Override
  public GroupPrincipal group() {
    return new Principals.Group(inode.gid());
  }

  @Override
  public Set<PosixFilePermission> permissions() {
    Set<PosixFilePermission> permissions = EnumSet.allOf(PosixFilePermission.class);
    permissions.removeIf(permission -> (inode.permissions() & bitOf(permission)) == 0);
    return permissions;
  }

  @Override
  public FileTime lastModifiedTime() {
    return timeOf(inode.modifyTime());
  }

  @Override
  public FileTime lastAccessTime() {
    return timeOf(inode.accessTime());
  }

  @Override
  public FileTime creationTime() {
    return timeOf(inode.birthTime());
  }

  @Override
  public boolean isRegularFile() {
    return inode.type() == FileType.REGULAR;
  }

  @Override
  public boolean isDirectory() {
    return inode.isDirectory();
  }

  @Override
  public boolean isSymbolicLink() {
    return inode.type() == FileType.SYMLINK;
  }

  @Override
  public boolean isOther() {
    return !isRegularFile() && !isDirectory() && !isSymbolicLink();
  }

  @Override
  public long size() {
    return inode.sizeBytes();
  }

  @Override
  public Object fileKey() {
    return new Key(address, inode.id());
  }
}
