package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.backend.Inode;
import org.jspecify.annotations.Nullable;

/**
 * The mount options {@code uid=} and {@code gid=}: every file appears to have this owner or group,
 * and what is stored stays as it is. A null shows the stored one.
 */
public record ShownOwner(@Nullable Integer uid, @Nullable Integer gid) {
  public static final ShownOwner STORED = new ShownOwner(null, null);

  public int uidOf(Inode inode) {
    return uid == null ? inode.uid() : uid;
  }

  public int gidOf(Inode inode) {
    return gid == null ? inode.gid() : gid;
  }

  /** What to store for a {@code chown}. It may name the shown id, as {@code cp -p} does. */
  public AttributeChange toStore(AttributeChange change) {
    if (equals(STORED) || (change.uid() == null && change.gid() == null)) {
      return change;
    }
    return new AttributeChange(
        change.permissions(),
        toStore(change.uid(), uid),
        toStore(change.gid(), gid),
        change.sizeBytes(),
        change.accessTime(),
        change.modifyTime(),
        change.changeTime(),
        /* dropSetIds= */ true);
  }

  private static @Nullable Integer toStore(@Nullable Integer wanted, @Nullable Integer shown) {
    if (wanted != null && shown != null && !wanted.equals(shown)) {
      throw new FxfsException(ErrorCode.NOT_PERMITTED, "the mount's uid= or gid= fixes the owner");
    }
    return shown == null ? wanted : null;
  }
}
