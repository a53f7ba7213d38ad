package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.posix.Vfs;
import java.nio.ByteBuffer;

/** Serves what must be served, or served otherwise, where others change the files too. */
final class SharedRequests {
  /** The way in which any mount serves a request. It returns the errno. */
  interface Common {
    int serve(Request in, ByteBuffer out, Reply reply);
  }

  /** It ends with the owner of the locks to free. */
  private static final int FLUSH_BYTES = Request.HEADER_BYTES + 24;

  private final Common common;
  private final LockRequests locks;
  private final OpenRequests opens;

  SharedRequests(
      Vfs vfs, Features features, InodeEncoder encoder, LateReplies late, Common common) {
    Handles handles = new Handles();
    this.common = common;
    this.locks = new LockRequests(vfs, handles, late);
    this.opens = new OpenRequests(vfs, features, encoder, handles, locks);
  }

  /** Returns the errno, or {@link Dispatcher#NO_REPLY}. */
  int serve(Request in, ByteBuffer out, Reply reply) {
    try {
      return route(in, out, reply);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.NOT_FOUND || Opcode.concernsNames(in.opcode())) {
        throw e;
      }
      // Another mount has deleted the inode. Its name may lead to a new one, and ESTALE makes the
      // kernel look.
      return Errno.ESTALE;
    }
  }

  /**
   * Whether it needs no back end. A program that waits for a lock needs both of these to be killed.
   */
  boolean isQuick(Request in) {
    if (in.opcode() == Opcode.FLUSH && in.lengthBytes() == FLUSH_BYTES) {
      return !locks.holdsRanges(in.node(), in.longAt(FLUSH_BYTES - Long.BYTES));
    }
    return in.opcode() == Opcode.INTERRUPT;
  }

  void end() {
    locks.end();
  }

  private int route(Request in, ByteBuffer out, Reply reply) {
    switch (in.opcode()) {
      case Opcode.OPEN -> opens.open(in, out, reply);
      case Opcode.GETATTR -> opens.getAttributes(in, out);
      case Opcode.TMPFILE -> opens.tmpfile(in, out);
      case Opcode.LINK -> opens.link(in, out);
      case Opcode.WRITE -> opens.write(in, out, reply);
      case Opcode.FLUSH -> opens.flush(in);
      case Opcode.RELEASE -> opens.release(in);
      case Opcode.OPENDIR -> opens.openDirectory(out);
      case Opcode.RELEASEDIR -> {}
      case Opcode.GETLK -> locks.test(in, out);
      case Opcode.READ -> {
        opens.noteRead(in);
        return common.serve(in, out, reply);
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
        return common.serve(in, out, reply);
      }
    }
    return 0;
  }
}
