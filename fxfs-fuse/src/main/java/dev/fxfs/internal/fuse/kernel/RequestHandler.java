package dev.fxfs.internal.fuse.kernel;

import java.nio.ByteBuffer;

/** Serves the requests of one mount, from any number of threads. */
interface RequestHandler {
  /** Appends the reply's body. Returns 0, an errno or {@link Dispatcher#NO_REPLY}. */
  int serve(FuseRequest in, ByteBuffer out, FuseReply reply);

  /** Whether serving this request may wait for a network. */
  default boolean mayStall(FuseRequest request) {
    return false;
  }

  /** Fails the requests that still wait for a reply, once no more can arrive. */
  default void end() {}
}
