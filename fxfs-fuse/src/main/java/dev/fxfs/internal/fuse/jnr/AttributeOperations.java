package dev.fxfs.internal.fuse.jnr;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.fuse.linux.FileCalls;
import dev.fxfs.internal.fuse.linux.Ioctls;
import dev.fxfs.internal.fuse.linux.KernelRelease;
import dev.fxfs.internal.fuse.linux.ServerOptions;
import dev.fxfs.internal.fuse.linux.ShownOwner;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import jnr.ffi.Pointer;
import ru.serce.jnrfuse.struct.FuseContext;

/** The callbacks for owners, extended attributes and ioctls. */
final class AttributeOperations {
  private static final int UNCHANGED = -1;

  private final Vfs vfs;
  private final ShownOwner owner;
  private final Ioctls ioctls;

  AttributeOperations(Vfs vfs, ServerOptions options) {
    this.vfs = vfs;
    this.owner = options.owner();
    this.ioctls = new Ioctls(vfs, options, KernelRelease.isAtLeast(5, 13));
  }

  void chown(long inode, int uid, int gid) {
    AttributeChange change =
        uid == UNCHANGED ? AttributeChange.NONE : AttributeChange.NONE.withUid(uid);
    vfs.setAttributes(inode, owner.toStore(gid == UNCHANGED ? change : change.withGid(gid)));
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

  /** The number has the size of the data, and bits for whether it goes in and comes out. */
  int ioctl(long inode, FuseContext caller, int number, Pointer data) {
    int sizeBytes = number >>> 16 & 0x3fff;
    int inBytes = (number & 1 << 30) == 0 ? 0 : sizeBytes;
    int outBytes = (number & 1 << 31) == 0 ? 0 : sizeBytes;
    Ioctls.Command command = Ioctls.Command.of(number, inBytes, outBytes);
    if (command == null) {
      return -Errno.ENOTTY;
    }
    ByteBuffer argument =
        ByteBuffer.wrap(Structs.bytes(data, inBytes)).order(ByteOrder.nativeOrder());
    ByteBuffer result = ByteBuffer.allocate(outBytes).order(ByteOrder.nativeOrder());
    ioctls.run(
        new Ioctls.Call(command, inode, caller.uid.intValue(), caller.pid.intValue(), argument),
        result);
    data.put(0, result.array(), 0, outBytes);
    return 0;
  }
}
