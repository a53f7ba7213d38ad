package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.posix.backend.CacheWatches;
import dev.fxfs.internal.posix.backend.Inode;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Serves the requests that a shared back end adds or changes, and passes on the others. */
final class SharedRequests implements RequestHandler {

  /** The length of a FLUSH, whose last field is the owner of the locks to free. */
  private static final int FLUSH_BYTES = FuseRequest.HEADER_BYTES + 24;

  // Offsets of fields in a request, or in a reply's body.
  private static final int COPY_TARGET = FuseRequest.HEADER_BYTES + 16;
  private static final int SIZE_IN_ENTRY = 48;
  private static final int SIZE_IN_ATTRIBUTES = 24;
  private static final int SIZE_IN_STATX = 72;

  private final FileHandles handles = new FileHandles();
  private final @Nullable CacheWatches watches;
  private final Vfs vfs;
  private final RenameRaces renames;
  private final CommonRequests common;
  private final boolean strict;
  private final LockRequests locks;
  private final OpenRequests opens;

  SharedRequests(CommonRequests common, AsyncReplies async) {
    this.common = common;
    this.vfs = common.vfs;
    this.strict = vfs.cachePolicy() == CachePolicy.STRICT;
    this.watches = vfs.openFiles().watches();
    this.renames = new RenameRaces(vfs);
    this.locks = new LockRequests(vfs.locks(), strict, handles, async);
    this.opens = new OpenRequests(common, strict, handles, locks, async);
  }

  @Override
  public int serve(FuseRequest in, ByteBuffer out, FuseReply reply) {
    try {
      int body = out.position();
      int errno = route(in, out, reply);
      if (errno == 0) {
        noteSize(in, out, body);
        awaitWatchers(in, out, body, reply);
      }
      return errno;
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.NOT_FOUND || Opcode.concernsNames(in.opcode())) {
        throw e;
      }
      // Another mount has deleted the inode. Its name may lead to a new one, and ESTALE makes the
      // kernel look.
      return Errno.ESTALE;
    }
  }

  /** Killing a program that waits for a lock takes an INTERRUPT and a FLUSH that frees nothing. */
  @Override
  public boolean mayStall(FuseRequest in) {
    if (in.lengthBytes() == FLUSH_BYTES && in.opcode() == Opcode.FLUSH) {
      return locks.holdsRanges(in.node(), in.longAt(FLUSH_BYTES - Long.BYTES));
    }
    return in.hasHeader() && in.opcode() != Opcode.INTERRUPT;
  }

  @Override
  public void end() {
    locks.end();
  }

  private int lookup(FuseRequest in, ByteBuffer out, FuseReply reply) {
    int body = out.position();
    int errno = common.serve(in, out, reply);
    long found = errno == 0 ? out.getLong(body) : 0;
    in.begin();
    if (!NameRequests.namesDots(in)
        && renames.lostRace(in.thread(), in.node(), in.readName(), found)) {
      vfs.forget(found, 1);
      return Errno.ESTALE;
    }
    return errno;
  }

  private Inode setAttributes(FuseRequest in) {
    AttributeChange change = common.inodes.readChange(in);
    // Only the owner's rights can be out of date, and a truncation needs none of them.
    return change.sizeBytes() != null
        ? vfs.setAttributes(in.node(), change)
        : vfs.openFiles()
            .setAttributes(in.node(), change, now -> OwnerChecks.checkChange(in, now, change));
  }

  /** Prepares for a request that is then served as on any mount. */
  private void prepare(FuseRequest in, FuseReply reply) {
    switch (in.opcode()) {
      case Opcode.READ -> opens.noteRead(in);
      case Opcode.COPY_FILE_RANGE -> opens.noteCopy(in);
      case Opcode.GETXATTR -> {
        if (strict && XattrRequests.namesAcl(in, common.features)) {
          // A cached ACL never times out. A notification sent before the reply keeps it uncached.
          reply.invalidateAttributes(in.node());
        }
      }
      case Opcode.SETXATTR, Opcode.REMOVEXATTR -> {
        if (in.uid() != 0 && XattrRequests.namesAcl(in, common.features)) {
          OwnerChecks.checkAclChange(in, vfs.getAttributes(in.node()));
        }
      }
      default -> {}
    }
  }

  private void noteSize(FuseRequest in, ByteBuffer out, int body) {
    switch (in.opcode()) {
      case Opcode.LOOKUP, Opcode.LINK ->
          handles.noteKernelSize(out.getLong(body), out.getLong(body + SIZE_IN_ENTRY));
      case Opcode.GETATTR, Opcode.SETATTR ->
          handles.noteKernelSize(in.node(), out.getLong(body + SIZE_IN_ATTRIBUTES));
      case Opcode.STATX -> handles.noteKernelSize(in.node(), out.getLong(body + SIZE_IN_STATX));
      case Opcode.OPEN -> {
        if (OpenRequests.truncates(in)) {
          handles.noteKernelSize(in.node(), 0);
        }
      }
      default -> {}
    }
  }

  /** A change to a file's contents is answered once no other mount has the old ones cached. */
  private void awaitWatchers(FuseRequest in, ByteBuffer out, int body, FuseReply reply) {
    long changed =
        switch (in.opcode()) {
          case Opcode.WRITE, Opcode.SETATTR, Opcode.FALLOCATE -> in.node();
          case Opcode.COPY_FILE_RANGE -> in.longAt(COPY_TARGET);
          case Opcode.OPEN -> OpenRequests.truncates(in) ? in.node() : 0;
          case Opcode.CREATE -> OpenRequests.truncates(in) ? out.getLong(body) : 0;
          default -> 0;
        };
    if (changed != 0 && watches != null) {
      reply.holdUntil(watches.whenInvalidated(changed));
    }
  }

  private int route(FuseRequest in, ByteBuffer out, FuseReply reply) {
    switch (in.opcode()) {
      case Opcode.OPEN -> opens.open(in, out, reply);
      case Opcode.GETATTR -> opens.getAttributes(in, out);
      case Opcode.TMPFILE -> opens.tmpfile(in, out);
      case Opcode.LINK -> opens.link(in, out);
      case Opcode.FLUSH -> opens.flush(in);
      case Opcode.RELEASE -> opens.release(in);
      case Opcode.OPENDIR -> opens.openDirectory(out);
      case Opcode.RELEASEDIR -> {}
      case Opcode.GETLK -> locks.test(in, out);
      case Opcode.SETATTR -> common.encoder.putAttributes(out, setAttributes(in));
      case Opcode.LOOKUP -> {
        return lookup(in, out, reply);
      }
      case Opcode.WRITE -> {
        return opens.write(in, out, reply);
      }

      case Opcode.CREATE -> {
        return opens.create(in, out);
      }
      case Opcode.SETLK, Opcode.SETLKW -> {
        return locks.set(in, reply, in.opcode() == Opcode.SETLKW);
      }
      case Opcode.INTERRUPT -> {
        locks.interrupt(in);
        return Dispatcher.NO_REPLY;
      }
      default -> {
        prepare(in, reply);
        return common.serve(in, out, reply);
      }
    }
    return 0;
  }
}
