package dev.fxfs.internal.fuse.kernel;

/**
 * Tells whether one thread has the mount to itself and waits for each reply, so that no request is
 * likely to arrive while another is served. Not thread-safe.
 */
final class LoneCallerDetector {
  /** Requests in a row from one thread. Two busy programs alternate far more often than this. */
  static final int MIN_STREAK = 32;

  /** Larger reads and writes come several at a time, and take longer than waking a thread. */
  static final int SMALL_BYTES = 32 * 1024;

  private int thread;
  private int streak;

  /** Notes a request, and says whether its caller is alone. */
  boolean isAlone(FuseRequest request) {
    if (!request.hasHeader()) {
      streak = 0;
    } else if (Opcode.expectsReply(request.opcode())) {
      // What the kernel sends by itself, such as dirty pages, comes from thread 0.
      boolean same = request.thread() == thread && thread != 0;
      streak =
          same && request.transferBytes() <= SMALL_BYTES ? Math.min(streak + 1, MIN_STREAK) : 0;
      thread = request.thread();
    }
    return streak == MIN_STREAK;
  }
}
