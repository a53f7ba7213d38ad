package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.XattrName;
import java.time.Clock;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Reads, sets and removes extended attributes, with Linux's namespaces and limits. */
final class XattrRules {
  private static final String USER = "user.";

  private final Clock clock;
  private final XattrListSizes listSizes;

  XattrRules(Clock clock, XattrListSizes listSizes) {
    this.listSizes = listSizes;
    this.clock = clock;
  }

  Optional<byte[]> get(BackendTransaction transaction, long id, XattrName name) {
    checkName(name);
    return Optional.ofNullable(transaction.getXattr(transaction.forShare(id).id(), name));
  }

  List<XattrName> list(BackendTransaction transaction, long id) {
    return transaction.listXattrs(transaction.forShare(id).id());
  }

  Inode set(
      BackendTransaction transaction,
      long id,
      XattrName name,
      byte[] value,
      XattrMode mode,
      boolean dropSetGid) {
    checkName(name);
    if (value.length > Vfs.MAX_XATTR_BYTES) {
      throw new FxfsException(
          ErrorCode.FILE_TOO_LARGE,
          "attribute '" + name + "' cannot have more than " + Vfs.MAX_XATTR_BYTES + " bytes");
    }
    Inode inode = FlagRules.requireUnprotected(transaction.forUpdate(id));
    if (name.startsWith(USER) && inode.type() != FileType.REGULAR && !inode.isDirectory()) {
      throw new FxfsException(
          ErrorCode.NOT_PERMITTED, "only files and directories can have attribute '" + name + "'");
    }
    boolean adds = transaction.getXattr(id, name) == null;
    if (adds) {
      if (mode == XattrMode.REPLACE) {
        throw missing(name);
      }
      listSizes.requireRoom(transaction, inode, name);
    } else if (mode == XattrMode.CREATE) {
      throw new FxfsException(ErrorCode.EXISTS, "attribute '" + name + "' already exists");
    }
    if (name.isAcl()) {
      inode = AclRules.set(transaction, inode, name, value);
    } else {
      transaction.putXattr(id, name, value);
    }
    if (dropSetGid && name.equals(XattrName.ACCESS_ACL)) {
      inode = inode.withPermissions(inode.permissions() & ~Inode.SET_GID);
    }
    return putChanged(transaction, inode, adds ? name : null);
  }

  Inode remove(BackendTransaction transaction, long id, XattrName name) {
    checkName(name);
    Inode inode = FlagRules.requireUnprotected(transaction.forUpdate(id));
    if (transaction.getXattr(id, name) != null) {
      transaction.freesSpace();
      transaction.removeXattr(id, name);
    } else if (!name.isAcl()) {
      throw missing(name);
    }
    return putChanged(transaction, inode, null);
  }

  private Inode putChanged(BackendTransaction transaction, Inode inode, @Nullable XattrName added) {
    Inode changed = inode.changedAt(Timestamp.now(clock));
    transaction.put(changed);
    listSizes.changed(inode, changed, added);
    return changed;
  }

  private static void checkName(XattrName name) {
    if (!name.isSupported()) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED, "attribute '" + name + "' is in no known namespace");
    } else if (name.isOnlyANamespace()) {
      throw new FxfsException(ErrorCode.INVALID, "attribute '" + name + "' is only a prefix");
    }
  }

  private static FxfsException missing(XattrName name) {
    return new FxfsException(ErrorCode.NO_ATTRIBUTE, "there is no attribute '" + name + "'");
  }
}
