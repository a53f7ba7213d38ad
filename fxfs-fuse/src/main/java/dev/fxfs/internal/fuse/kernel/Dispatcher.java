package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.AccessTimes;
import dev.fxfs.internal.fuse.linux.CachedHoles;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.fuse.linux.WriteBacks;
import dev.fxfs.internal.posix.Vfs;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Turns a request into a call of the {@link Vfs}, and its outcome into a reply. */
final class Dispatcher {
  /** In place of an errno, for a request that gets no reply, or not from this worker. */
  static final int NO_REPLY = -1;

  private static final Logger LOG = LoggerFactory.getLogger(Dispatcher.class);

  private final Vfs vfs;
  private final NameRequests names;
  private final InodeRequests inodes;
  private final DataRequests data;
  private final SeekRequests seeks;
  private final RenameRequests renames;
  private final PageWriter pages;
  private final WriteBacks writeBacks = new WriteBacks();
  private final XattrRequests xattrs;
  private final FlagRequests flags;
  private final ListingRequests listings;
  private final @Nullable SharedRequests shared;

  Dispatcher(
      Vfs served,
      Features features,
      List<String> mountOptions,
      LateReplies late,
      PageWriter pages) {
    this.pages = pages;
    this.vfs = features.has(Features.WRITEBACK_CACHE) ? served.withoutContentStamps() : served;
    CachedHoles cachedHoles = new CachedHoles();
    InodeEncoder encoder = new InodeEncoder(vfs.cachePolicy(), features, cachedHoles);
    AccessTimes accessTimes = new AccessTimes(vfs, mountOptions);
    this.names = new NameRequests(vfs, features, encoder);
    this.inodes = new InodeRequests(vfs, encoder);
    this.data = new DataRequests(vfs, accessTimes, cachedHoles, writeBacks);
    this.renames = new RenameRequests(vfs, cachedHoles, pages);
    this.seeks = new SeekRequests(vfs, features, cachedHoles, pages);
    this.xattrs = new XattrRequests(vfs, features);
    this.flags = new FlagRequests(vfs, features);
    this.listings = new ListingRequests(vfs, encoder, accessTimes);
    this.shared =
        vfs.cachePolicy().isShared()
            ? new SharedRequests(vfs, features, encoder, late, this::serve)
            : null;
  }

  /** Whether the back end is shared, so that any call of it may wait long for a network. */
  boolean isShared() {
    return shared != null;
  }

  WriteBacks writeBacks() {
    return writeBacks;
  }

  /** Whether serving it may wait for a network. */
  boolean mayStall(Request request) {
    return shared != null && request.hasHeader() && !shared.isQuick(request);
  }

  /** Ends what goes on between requests, once there are no more. */
  void end() {
    if (shared != null) {
      shared.end();
    }
  }

  /** Returns whether there is a reply to send. Whatever the request throws becomes its errno. */
  boolean dispatch(Request request, Reply reply) {
    if (!request.isAddressable()) {
      LOG.error("dropped a request that is too short to answer");
      return false;
    }
    ByteBuffer out = reply.begin();
    try {
      request.begin();
      int errno = shared == null ? serve(request, out, reply) : shared.serve(request, out, reply);
      if (errno == NO_REPLY) {
        return false;
      } else if (errno == 0) {
        reply.succeed(request.unique());
      } else {
        reply.fail(request.unique(), errno);
      }
    } catch (Throwable failure) {
      int errno = errnoOf(failure);
      reply.fail(request.unique(), errno);
      if (errno == Errno.EIO || !Opcode.expectsReply(request.opcode())) {
        report(request, failure);
      }
    }
    return Opcode.expectsReply(request.opcode());
  }

  /**
   * Returns the finished reply, which may be empty. Whatever the remainder throws becomes its
   * errno.
   */
  static byte[] finish(long unique, Reply.Remainder remainder) {
    Reply reply = new Reply(ByteBuffer.allocate(Reply.MAX_LATE_BYTES));
    int errno;
    try {
      errno = remainder.serve(reply.begin());
    } catch (Throwable failure) {
      errno = errnoOf(failure);
      if (errno == Errno.EIO) {
        LOG.error("a request failed after its notice", failure);
      }
    }
    if (errno == NO_REPLY) {
      return new byte[0];
    } else if (errno != 0) {
      return Reply.withoutBody(unique, errno);
    }
    reply.succeed(unique);
    return reply.copy();
  }

  /**
   * Returns the errno, which is ENOSYS for a request that is not served. The kernel remembers that,
   * which is what spares a round trip for each OPEN, OPENDIR, FLUSH and RELEASE. In place of
   * CREATE, whose file it would have to release, it sends MKNOD.
   */
  private int serve(Request in, ByteBuffer out, Reply reply) {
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
      case Opcode.RENAME -> renames.rename(in, reply, /* hasFlags= */ false);
      case Opcode.RENAME2 -> renames.rename(in, reply, /* hasFlags= */ true);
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
      case Opcode.LSEEK -> {
        return seeks.seek(in, out, reply);
      }
      case Opcode.GETXATTR -> {
        return xattrs.get(in, out, reply);
      }
      case Opcode.LISTXATTR -> {
        return xattrs.list(in, out);
      }
      case Opcode.IOCTL -> {
        return flags.ioctl(in, out, reply);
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

  static int errnoOf(Throwable failure) {
    return failure instanceof FxfsException known ? Errno.of(known.code()) : Errno.EIO;
  }

  private static void report(Request request, Throwable failure) {
    if (failure instanceof FxfsException) {
      LOG.error("{} failed: {}", request, failure.getMessage());
    } else {
      LOG.error("{} failed", request, failure);
    }
  }
}
