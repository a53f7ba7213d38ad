package dev.fxfs.internal.posix;

import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import org.jspecify.annotations.Nullable;

/**
 * Attributes to set in one step. A null leaves its attribute alone. Start from {@link #NONE}.
 *
 * @param dropSetIds whether to clear the bits that {@link Vfs#dropSetIds} clears, as a truncate by
 *     a caller without privileges must. A new owner or group clears them anyway.
 */
public record AttributeChange(
    @Nullable Integer permissions,
    @Nullable Integer uid,
    @Nullable Integer gid,
    @Nullable Long sizeBytes,
    TimeChange accessTime,
    TimeChange modifyTime,
    TimeChange changeTime,
    boolean dropSetIds) {
  public static final AttributeChange NONE =
      new AttributeChange(
          null, null, null, null, TimeChange.OMIT, TimeChange.OMIT, TimeChange.NOW, false);

  /** Copies an inode's owner, access and modification times and, unless it is a symlink, mode. */
  public static AttributeChange copying(Inode inode) {
    AttributeChange change =
        NONE.withUid(inode.uid())
            .withGid(inode.gid())
            .withTimes(TimeChange.to(inode.accessTime()), TimeChange.to(inode.modifyTime()));
    return inode.type() == FileType.SYMLINK ? change : change.withPermissions(inode.permissions());
  }

  public AttributeChange withPermissions(int newPermissions) {
    return new AttributeChange(
        newPermissions, uid, gid, sizeBytes, accessTime, modifyTime, changeTime, dropSetIds);
  }

  public AttributeChange withUid(int newUid) {
    return new AttributeChange(
        permissions, newUid, gid, sizeBytes, accessTime, modifyTime, changeTime, dropSetIds);
  }

  public AttributeChange withGid(int newGid) {
    return new AttributeChange(
        permissions, uid, newGid, sizeBytes, accessTime, modifyTime, changeTime, dropSetIds);
  }

  public AttributeChange withSize(long newSizeBytes) {
    return new AttributeChange(
        permissions, uid, gid, newSizeBytes, accessTime, modifyTime, changeTime, dropSetIds);
  }

  public AttributeChange withTimes(TimeChange access, TimeChange modify) {
    return new AttributeChange(
        permissions, uid, gid, sizeBytes, access, modify, changeTime, dropSetIds);
  }

  public AttributeChange droppingSetIds() {
    return new AttributeChange(
        permissions, uid, gid, sizeBytes, accessTime, modifyTime, changeTime, true);
  }
}
