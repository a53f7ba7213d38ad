package dev.fxfs.internal.fuse.kernel;

import java.util.List;
import java.util.function.Supplier;

/**
 * Answers, from any thread, a request that a worker has left open. No call waits for the kernel,
 * and none does anything once the connection has ended.
 */
interface LateReplies {
  /** Answers without a body. */
  void answer(long unique, int errno);

  /**
   * Has another thread make the kernel write back and drop what it has cached of the inodes, and
   * then send the reply, which has {@link Reply#MAX_LATE_BYTES} at most.
   */
  void invalidateThenAnswer(List<Long> inodes, Reply.Range range, Supplier<byte[]> reply);
}
