package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.fuse.linux.Errno;

/** Carries requests and replies between the kernel and any number of threads. */
interface Transport {
  /** One thread's pair of buffers. */
  interface Lane {
    Request request();

    Reply reply();

    /**
     * Waits until {@link #request} holds the next one. Returns false if the connection has ended.
     */
    boolean receive();

    /** Stays awake for a moment if a request is likely to come by then. */
    void linger();

    /** Sends what {@link #reply} holds, after its notices. It must not drop any contents. */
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

  Lane openLane();

  /**
   * Ends the connection, which fails every unanswered request. Until the notices under way have
   * returned, it refuses requests on the last lane. No other lane may still be in use.
   */
  void close(Lane last);
}
