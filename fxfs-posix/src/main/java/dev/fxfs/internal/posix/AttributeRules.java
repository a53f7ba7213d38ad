package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.time.Clock;
import java.util.Set;
import java.util.function.UnaryOperator;

/** Sets mode, owner, size, times and flags. */
final class AttributeRules {
  private static final int GROUP_EXECUTE = 010;

  private final Clock clock;
  private final DataRules data;

  AttributeRules(Clock clock, DataRules data) {
    this.clock = clock;
    this.data = data;
  }

  Inode set(BackendTransaction transaction, long id, AttributeChange change) {
    Long sizeBytes = change.sizeBytes();
    Inode inode = sizeBytes == null ? transaction.forUpdate(id) : data.forUpdate(transaction, id);
    Timestamp now = Timestamp.now(clock);
    FlagRules.checkChange(inode, change, now);
    if (sizeBytes != null) {
      // The times change even if the size does not, as O_TRUNC on an empty file requires.
      inode = data.withModifyTimes(data.resize(transaction, inode, sizeBytes), now);
    }
    Integer uid = change.uid();
    Integer gid = change.gid();
    if (change.dropSetIds() || uid != null || gid != null) {
      inode = inode.withPermissions(inode.permissions() & ~setIdsOf(inode));
    }
    Integer permissions = change.permissions();
    if (permissions != null) {
      if (inode.type() == FileType.SYMLINK) {
        throw new FxfsException(ErrorCode.UNSUPPORTED, "a symlink's mode cannot be changed");
      }
      inode = inode.withPermissions(permissions & Inode.PERMISSION_BITS);
      AclRules.followMode(transaction, inode);
    }
    inode =
        inode
            .withOwner(uid == null ? inode.uid() : uid, gid == null ? inode.gid() : gid)
            .withTimes(
                change.accessTime().apply(inode.accessTime(), now),
                change.modifyTime().apply(inode.modifyTime(), now),
                change.changeTime().apply(inode.changeTime(), now));
    transaction.put(inode);
    return inode;
  }

  /** The set-id bits that grant privileges. Set-gid grants none without group execute. */
  static int setIdsOf(Inode inode) {
    int mode = inode.isDirectory() ? 0 : inode.permissions();
    return mode & ((mode & GROUP_EXECUTE) == 0 ? Inode.SET_UID : Inode.SET_UID | Inode.SET_GID);
  }

  Inode changeFlags(BackendTransaction transaction, long id, UnaryOperator<Set<InodeFlag>> change) {
    Inode inode = transaction.forUpdate(id);
    if (inode.type() != FileType.REGULAR && !inode.isDirectory()) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED, "only files and directories have flags, such as overwrite mode");
    }
    Set<InodeFlag> flags = change.apply(inode.flags());
    FlagRules.checkNewFlags(inode, flags);
    inode = inode.withFlags(flags).changedAt(Timestamp.now(clock));
    transaction.put(inode);
    return inode;
  }

  /** Updates the access time if the policy requires it, and returns whether it did. */
  boolean updateAccessTime(BackendTransaction transaction, long id, AccessTimePolicy policy) {
    Inode inode = transaction.forUpdate(id);
    Timestamp now = Timestamp.now(clock);
    boolean due = policy.isDue(inode, now);
    if (due) {
      transaction.put(inode.withTimes(now, inode.modifyTime(), inode.changeTime()));
    }
    return due;
  }
}
