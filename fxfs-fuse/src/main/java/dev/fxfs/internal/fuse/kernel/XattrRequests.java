package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.fuse.linux.FileCalls;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;

/** The requests for extended attributes, ACLs among them. The kernel has checked permissions. */
final class XattrRequests {
  private static final int ACL_KILL_SGID = 1;

  private final Vfs vfs;
  private final Features features;

  XattrRequests(Vfs vfs, Features features) {
    this.vfs = vfs;
    this.features = features;
  }

  /** Returns the errno. A missing attribute is common: each file's first write asks for one. */
  int get(FuseRequest in, ByteBuffer out) {
    int roomBytes = in.readInt();
    in.skip(4);
    byte[] value = vfs.getXattr(in.node(), XattrName.of(in.readString()));
    return value == null ? Errno.ENODATA : answer(value, roomBytes, out);
  }

  /** Returns the errno. */
  int list(FuseRequest in, ByteBuffer out) {
    int roomBytes = in.readInt();
    return answer(FileCalls.listXattrs(vfs, in.node(), in.uid()), roomBytes, out);
  }

  void set(FuseRequest in) {
    int sizeBytes = in.readInt();
    XattrMode mode = FileCalls.xattrMode(in.readInt());
    boolean dropSetGid;
    if (features.has(Features.SETXATTR_EXT)) {
      dropSetGid = (in.readInt() & ACL_KILL_SGID) != 0;
      in.skip(4);
    } else {
      // A request names only the caller's main group, so a member by another needs a chmod.
      dropSetGid = in.uid() != 0 && in.caller(0).gid() != vfs.getAttributes(in.node()).gid();
    }
    XattrName name = XattrName.of(in.readString());
    ByteBuffer rest = in.readRest(sizeBytes);
    byte[] value = new byte[sizeBytes];
    rest.get(value);
    vfs.setXattr(in.node(), name, value, mode, dropSetGid);
  }

  void remove(FuseRequest in) {
    vfs.removeXattr(in.node(), XattrName.of(in.readString()));
  }

  /** Whether a GETXATTR, SETXATTR or REMOVEXATTR is about an ACL. Consumes no argument. */
  static boolean namesAcl(FuseRequest in, Features features) {
    int beforeName =
        switch (in.opcode()) {
          case Opcode.REMOVEXATTR -> 0;
          case Opcode.SETXATTR -> features.has(Features.SETXATTR_EXT) ? 16 : 8;
          default -> 8;
        };
    return in.hasTextAt(FuseRequest.HEADER_BYTES + beforeName, "system.posix_acl_");
  }

  /** A caller that gives a buffer size of zero asks for the size that it needs. */
  private static int answer(byte[] bytes, int roomBytes, ByteBuffer out) {
    if (roomBytes == 0) {
      out.putInt(bytes.length).putInt(0);
    } else if (bytes.length <= roomBytes) {
      out.put(bytes);
    } else {
      return Errno.ERANGE;
    }
    return 0;
  }
}
