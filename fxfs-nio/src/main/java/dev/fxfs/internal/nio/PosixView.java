package dev.fxfs.internal.nio;

import static java.util.Objects.requireNonNull;

import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.TimeChange;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.ProviderMismatchException;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.GroupPrincipal;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.UserPrincipal;
import java.time.Instant;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The basic, owner and POSIX views of a file, which differ only in their names. */
record PosixView(String name, FxfsPath path, boolean follow) implements PosixFileAttributeView {
  @Override
  public InodeAttributes readAttributes() throws IOException {
    Inode inode = path.call(walker -> walker.to(path, follow).existing());
    return new InodeAttributes(path.getFileSystem().address(), inode);
  }

  /** As on Linux, the time of creation cannot be set and is ignored. */
  @Override
  public void setTimes(
      @Nullable FileTime modified, @Nullable FileTime accessed, @Nullable FileTime created)
      throws IOException {
    if (modified != null || accessed != null) {
      set(AttributeChange.NONE.withTimes(changeTo(accessed), changeTo(modified)));
    }
    syncIfMoved(JdkCaller.find());
  }

  @Override
  public void setPermissions(Set<PosixFilePermission> permissions) throws IOException {
    set(AttributeChange.NONE.withPermissions(InodeAttributes.modeOf(permissions)));
    syncIfMoved(JdkCaller.find());
  }

  @Override
  public UserPrincipal getOwner() throws IOException {
    return readAttributes().owner();
  }

  @Override
  public void setOwner(UserPrincipal owner) throws IOException {
    if (owner instanceof Principals.Group) {
      throw new FileSystemException(path.toString(), null, "a group cannot be an owner");
    }
    if (!(requireNonNull(owner) instanceof Principals.User user)) {
      throw new ProviderMismatchException();
    }
    set(AttributeChange.NONE.withUid(user.id()));
  }

  @Override
  public void setGroup(GroupPrincipal group) throws IOException {
    if (!(requireNonNull(group) instanceof Principals.Group ours)) {
      throw new ProviderMismatchException();
    }
    set(AttributeChange.NONE.withGid(ours.id()));
  }

  void set(AttributeChange change) throws IOException {
    FxfsFileSystem fileSystem = path.getFileSystem();
    fileSystem.modify(path, follow, id -> fileSystem.vfs().setAttributes(id, change));
  }

  /**
   * The last things that a move sets before it deletes its source are the times and, on later JDKs,
   * the permissions. The copy must be durable by then.
   */
  private void syncIfMoved(JdkCaller caller) throws IOException {
    if (caller == JdkCaller.MOVE) {
      path.getFileSystem().change(path, null, walker -> path.getFileSystem().vfs().sync());
    }
  }

  private static TimeChange changeTo(@Nullable FileTime time) {
    if (time == null) {
      return TimeChange.OMIT;
    }
    Instant instant = time.toInstant();
    return TimeChange.to(new Timestamp(instant.getEpochSecond(), instant.getNano()));
  }
}
