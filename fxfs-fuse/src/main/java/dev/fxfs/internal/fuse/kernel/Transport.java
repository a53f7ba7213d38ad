package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.fuse.linux.Errno;

/** Carries requests and replies between the kernel and any number of threads. */
interface Transport {
  /** One thread's pair of buffers. */
  interface Channel {
    FuseRequest request();

    FuseReply reply();

    /** Waits for the next {@link #request}. Returns false if the connection has ended. */
    boolean receive();

    /** Spins for a moment if a request is likely to come by then. */
    void spinForRequest();

    /** Sends what {@link #reply} holds, after its notifications. It must not drop any contents. */
    void send();

    /** Fails the request, because the connection is ending. */
    default void refuse() {
      if (request().isAddressable() && Opcode.expectsReply(request().opcode())) {
        reply().begin();
        reply().fail(request().unique(), Errno.ENOTCONN);
        send();
      }
    }
  }

  Channel openChannel();

  /**
   * Ends the connection, which fails every unanswered request. Until the notifications under way
   * have returned, it refuses requests on the last channel. No other channel may still be in use.
   */
  void close(Channel last);
}
