package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.XattrName;
import org.jspecify.annotations.Nullable;

/** Keeps an inode's mode and its access ACL consistent, and applies default ACLs to new inodes. */
final class AclRules {
  private static final int ACCESS_BITS = 0777;

  private AclRules() {}

  /**
   * Sets an ACL, or removes it if the value has no entries. Returns the inode, whose times the
   * caller must update before putting it.
   */
  static Inode set(BackendTransaction transaction, Inode inode, XattrName name, byte[] value) {
    if (inode.type() == FileType.SYMLINK) {
      throw new FxfsException(ErrorCode.UNSUPPORTED, "a symlink cannot have an ACL");
    }
    Acl acl = Acl.parse(value);
    boolean isAccess = name.equals(XattrName.ACCESS_ACL);
    if (acl != null && !isAccess && !inode.isDirectory()) {
      throw new FxfsException(ErrorCode.ACCESS_DENIED, "only a directory can have a default ACL");
    }
    if (acl != null && (acl.isExtended() || !isAccess)) {
      transaction.putXattr(inode.id(), name, acl.toBytes());
    } else if (transaction.getXattr(inode.id(), name) != null) {
      transaction.removeXattr(inode.id(), name);
    }
    return acl != null && isAccess ? withAccessBits(inode, acl.mode()) : inode;
  }

  /** Makes the access ACL, if there is one, agree with the inode's new mode. */
  static void followMode(BackendTransaction transaction, Inode inode) {
    Acl acl = stored(transaction, inode, XattrName.ACCESS_ACL);
    if (acl != null) {
      transaction.putXattr(
          inode.id(), XattrName.ACCESS_ACL, acl.withMode(inode.permissions()).toBytes());
    }
  }

  /**
   * Puts a new inode, with permissions limited by its directory's default ACL or else by the umask.
   */
  static Inode putNew(BackendTransaction transaction, Inode directory, Inode requested, int umask) {
    Acl inherited = stored(transaction, directory, XattrName.DEFAULT_ACL);
    int allowed = inherited == null ? ~umask : inherited.mode();
    Inode inode = withAccessBits(requested, requested.permissions() & allowed);
    transaction.put(inode);
    if (inherited != null && inherited.isExtended()) {
      transaction.putXattr(
          inode.id(), XattrName.ACCESS_ACL, inherited.withMode(inode.permissions()).toBytes());
    }
    if (inherited != null && inode.isDirectory()) {
      transaction.putXattr(inode.id(), XattrName.DEFAULT_ACL, inherited.toBytes());
    }
    return inode;
  }

  private static Inode withAccessBits(Inode inode, int mode) {
    return inode.withPermissions((inode.permissions() & ~ACCESS_BITS) | (mode & ACCESS_BITS));
  }

  private static @Nullable Acl stored(BackendTransaction transaction, Inode inode, XattrName name) {
    byte[] value = transaction.getXattr(inode.id(), name);
    try {
      return value == null ? null : Acl.parse(value);
    } catch (FxfsException e) {
      throw FxfsException.corrupt(name + " of inode " + inode.id() + " is " + e.getMessage());
    }
  }
}
