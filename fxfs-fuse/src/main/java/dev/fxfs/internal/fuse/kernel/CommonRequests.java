package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.fuse.linux.AccessTimes;
import dev.fxfs.internal.fuse.linux.CachedHoles;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.fuse.linux.ServerOptions;
import dev.fxfs.internal.fuse.linux.WriteBacks;
import dev.fxfs.internal.posix.Vfs;
import java.nio.ByteBuffer;
import java.util.List;

/** Routes the requests that every mount serves to the class for their kind. */
final class CommonRequests implements RequestHandler {
  final Vfs vfs;
  final Features features;
  final InodeEncoder encoder;
  final InodeRequests inodes;
  final DirtyPageFlusher pages;
  final WriteBacks writeBacks = new WriteBacks();
  private final NameRequests names;
  private final DataRequests data;
  private final XattrRequests xattrs;
  private final ListingRequests listings;

  CommonRequests(
      Vfs served,
      MountMode mode,
      Features features,
      List<String> mountOptions,
      ServerOptions options,
      DirtyPageFlusher pages) {
    this.vfs = features.has(Features.WRITEBACK_CACHE) ? served.withoutModifyTimeUpdates() : served;
    this.features = features;
    this.pages = pages;
    CachedHoles cachedHoles = new CachedHoles();
    AccessTimes accessTimes = new AccessTimes(vfs, mountOptions);
    this.encoder = new InodeEncoder(vfs, mode, features, cachedHoles, options.owner());
    this.names = new NameRequests(vfs, features, encoder, cachedHoles, pages);
    this.inodes = new InodeRequests(vfs, features, encoder, options);
    this.data = new DataRequests(vfs, mode, features, accessTimes, cachedHoles, writeBacks, pages);
    this.xattrs = new XattrRequests(vfs, features);
    this.listings = new ListingRequests(vfs, mode, encoder, accessTimes);
  }

  /**
   * Any other request gets ENOSYS. The kernel then stops sending it, which saves a round trip for
   * each OPEN, OPENDIR, FLUSH and RELEASE, and sends MKNOD in place of CREATE.
   */
  @Override
  public int serve(FuseRequest in, ByteBuffer out, FuseReply reply) {
    switch (in.opcode()) {
      case Opcode.LOOKUP -> names.lookup(in, out);
      case Opcode.FORGET -> names.forget(in);
      case Opcode.BATCH_FORGET -> names.batchForget(in);
      case Opcode.MKNOD -> names.mknod(in, out);
      case Opcode.TMPFILE -> names.tmpfile(in, out);
      case Opcode.MKDIR -> names.mkdir(in, out);
      case Opcode.SYMLINK -> names.symlink(in, out);
      case Opcode.LINK -> names.link(in, out);
      case Opcode.UNLINK -> vfs.unlink(in.node(), in.readName());
      case Opcode.RMDIR -> vfs.rmdir(in.node(), in.readName());
      case Opcode.RENAME -> names.rename(in, reply, /* hasFlags= */ false);
      case Opcode.RENAME2 -> names.rename(in, reply, /* hasFlags= */ true);
      case Opcode.GETATTR -> inodes.getAttributes(in, out);
      case Opcode.STATX -> inodes.statx(in, out);
      case Opcode.SETATTR -> inodes.setAttributes(in, out);
      case Opcode.READLINK -> data.readLink(in, out);
      case Opcode.READ -> data.read(in, out, reply);
      case Opcode.WRITE -> data.write(in, out, reply);
      case Opcode.FALLOCATE -> data.fallocate(in, reply);
      case Opcode.COPY_FILE_RANGE -> data.copy(in, out, reply);
      case Opcode.SETXATTR -> xattrs.set(in);
      case Opcode.REMOVEXATTR -> xattrs.remove(in);
      case Opcode.STATFS -> inodes.statfs(out);
      case Opcode.READDIR -> listings.list(in, out, reply, /* plus= */ false);
      case Opcode.READDIRPLUS -> listings.list(in, out, reply, /* plus= */ true);
      case Opcode.FSYNC -> vfs.sync(in.node());
      case Opcode.FSYNCDIR, Opcode.DESTROY -> vfs.sync();
      case Opcode.SYNCFS -> reply.finishLater(later -> syncWithDirtyPages());
      case Opcode.OPEN -> {
        return data.open(in, out);
      }
      case Opcode.LSEEK -> {
        return data.seek(in, out, reply);
      }
      case Opcode.GETXATTR -> {
        return xattrs.get(in, out);
      }
      case Opcode.LISTXATTR -> {
        return xattrs.list(in, out);
      }
      case Opcode.IOCTL -> {
        return inodes.ioctl(in, out, reply);
      }
      default -> {
        return Errno.ENOSYS;
      }
    }
    return 0;
  }

  private int syncWithDirtyPages() {
    try {
      pages.writeBackAll();
    } finally {
      vfs.sync();
    }
    return 0;
  }
}
