package dev.fxfs.internal.fuse.kernel;

/**
 * Tells whether one thread has the mount to itself and waits for each reply, so that no request is
 * likely to arrive while another is served. Not thread-safe.
 */
final class Callers {
  /** Two programs at work take turns far more often than this. */
  static final int STREAK = 32;

  /** The kernel sends larger reads and writes several at a time, and they outlast a wake-up. */
  static final int SMALL_BYTES = 32 * 1024;

  private int thread;
  private int streak;

  /** Notes a request, and says whether its caller is alone. */
  boolean isAlone(Request request) {
    if (!request.hasHeader()) {
      streak = 0;
    } else if (Opcode.expectsReply(request.opcode())) {
      // What the kernel sends by itself, such as dirty pages, comes from thread 0.
      boolean same = request.thread() == thread && thread != 0;
      streak = same && request.transferBytes() <= SMALL_BYTES ? Math.min(streak + 1, STREAK) : 0;
      thread = request.thread();
    }
    return streak == STREAK;
  }
}
