package dev.fxfs.internal.fuse.jnr;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.fuse.linux.FileCalls;
import dev.fxfs.internal.fuse.linux.KernelRelease;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.XattrName;
import jnr.ffi.Pointer;

/** The callbacks for owners, extended attributes and the flags of chattr(1). */
final class AttributeOperations {
  private static final int UNCHANGED = -1;
  private static final int FS_IOC_GETFLAGS = 0x80086601;
  private static final int FS_IOC_SETFLAGS = 0x40086602;
  private static final int FS_IOC_FSGETXATTR = 0x801c581f;
  private static final boolean KERNEL_CHECKS_FLAGS = KernelRelease.isAtLeast(5, 13);

  private final Vfs vfs;

  AttributeOperations(Vfs vfs) {
    this.vfs = vfs;
  }

  void chown(long inode, int uid, int gid) {
    AttributeChange change =
        uid == UNCHANGED ? AttributeChange.NONE : AttributeChange.NONE.withUid(uid);
    vfs.setAttributes(inode, gid == UNCHANGED ? change : change.withGid(gid));
  }

  void setXattr(long inode, Pointer name, byte[] value, int flags) {
    XattrName xattr = nameOf(name);
    if (xattr.isAcl()) {
      throw new FxfsException(ErrorCode.UNSUPPORTED, "the kernel would not enforce an ACL");
    }
    vfs.setXattr(inode, xattr, value, FileCalls.xattrMode(flags));
  }

  int getXattr(long inode, Pointer name, Pointer into, long sizeBytes) {
    byte[] value = vfs.getXattr(inode, nameOf(name));
    return value == null ? -Errno.ENODATA : copyOut(value, into, sizeBytes);
  }

  int listXattrs(long inode, Owner caller, Pointer into, long sizeBytes) {
    return copyOut(FileCalls.listXattrs(vfs, inode, caller.uid()), into, sizeBytes);
  }

  void removeXattr(long inode, Pointer name) {
    vfs.removeXattr(inode, nameOf(name));
  }

  private static XattrName nameOf(Pointer name) {
    return XattrName.of(Structs.string(name));
  }

  /** Copies a result into the caller's buffer. A size of 0 asks only for the length. */
  private static int copyOut(byte[] bytes, Pointer into, long sizeBytes) {
    if (sizeBytes == 0) {
      return bytes.length;
    }
    if (bytes.length > sizeBytes) {
      return -Errno.ERANGE;
    }
    into.put(0, bytes, 0, bytes.length);
    return bytes.length;
  }

  int ioctl(long inode, Owner caller, int command, Pointer data) {
    if (command == FS_IOC_GETFLAGS) {
      data.putInt(0, FileCalls.getFlags(vfs, inode));
      return 0;
    }
    if (command == FS_IOC_FSGETXATTR) {
      // The kernel asks this before it sets flags.
      data.setMemory(0, FileCalls.FSXATTR_BYTES, (byte) 0);
      return 0;
    }
    if (command != FS_IOC_SETFLAGS) {
      return -Errno.ENOTTY;
    }
    if (!KERNEL_CHECKS_FLAGS) {
      FileCalls.requireOwner(vfs, inode, caller.uid());
    }
    FileCalls.setFlags(vfs, inode, data.getInt(0));
    return 0;
  }
}
