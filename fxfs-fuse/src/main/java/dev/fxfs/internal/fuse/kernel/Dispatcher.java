package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.fuse.linux.ServerOptions;
import dev.fxfs.internal.posix.Vfs;
import java.nio.ByteBuffer;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Passes a request to the mount's handler, and turns its result or exception into a reply. */
final class Dispatcher {
  /** In place of an errno, for a request that gets no reply, or not from this worker. */
  static final int NO_REPLY = -1;

  private static final Logger LOG = LoggerFactory.getLogger(Dispatcher.class);

  final MountMode mode;
  final RequestHandler handler;

  Dispatcher(MountMode mode, CommonRequests common, AsyncReplies async) {
    this.mode = mode;
    this.handler = mode.handler(common, async);
  }

  /** For tests, which have no {@link KernelMount} to choose the mode. */
  Dispatcher(
      Vfs vfs,
      Features features,
      List<String> options,
      AsyncReplies async,
      DirtyPageFlusher pages) {
    this.mode = MountMode.of(vfs.cachePolicy());
    this.handler =
        mode.handler(
            new CommonRequests(vfs, mode, features, options, ServerOptions.DEFAULT, pages), async);
  }

  /** Returns whether there is a reply to send. Whatever the request throws becomes its errno. */
  boolean dispatch(FuseRequest request, FuseReply reply) {
    if (!request.isAddressable()) {
      LOG.error("dropped a request that is too short to answer");
      return false;
    }
    ByteBuffer out = reply.begin();
    try {
      request.begin();
      int errno = handler.serve(request, out, reply);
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

  /** Runs a continuation and returns the reply, empty for none. An exception becomes its errno. */
  static byte[] finish(long unique, FuseReply.Continuation continuation) {
    FuseReply reply = new FuseReply(ByteBuffer.allocate(FuseReply.MAX_ASYNC_BYTES));
    int errno;
    try {
      errno = continuation.serve(reply.begin());
    } catch (Throwable failure) {
      errno = errnoOf(failure);
      if (errno == Errno.EIO) {
        LOG.error("a request failed after its notification", failure);
      }
    }
    if (errno == NO_REPLY) {
      return new byte[0];
    } else if (errno != 0) {
      return FuseReply.withoutBody(unique, errno);
    }
    reply.succeed(unique);
    return reply.copy();
  }

  static int errnoOf(Throwable failure) {
    return failure instanceof FxfsException known ? Errno.of(known.code()) : Errno.EIO;
  }

  private static void report(FuseRequest request, Throwable failure) {
    if (failure instanceof FxfsException) {
      LOG.error("{} failed: {}", request, failure.getMessage());
    } else {
      LOG.error("{} failed", request, failure);
    }
  }
}
