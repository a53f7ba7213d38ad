package dev.fxfs.internal.fuse.kernel;

import java.util.ArrayDeque;
import java.util.Deque;

/** Copies of requests that wait for a worker, oldest first. Not thread-safe. */
final class Backlog {
  /** Past either bound, further requests wait in the kernel, which delays any INTERRUPT too. */
  private static final int MAX_REQUESTS = 4096;

  private static final int MAX_BYTES = 32 << 20;

  private final Deque<byte[]> requests = new ArrayDeque<>();
  private int bytes;

  boolean isEmpty() {
    return requests.isEmpty();
  }

  /** Returns false if there is no room. */
  boolean offer(FuseRequest request) {
    if (requests.size() >= MAX_REQUESTS || bytes >= MAX_BYTES) {
      return false;
    }
    byte[] copy = request.copy();
    requests.add(copy);
    bytes += copy.length;
    return true;
  }

  /** Returns false if there is none. */
  boolean poll(FuseRequest into) {
    byte[] copy = requests.poll();
    if (copy == null) {
      return false;
    }
    bytes -= copy.length;
    into.restore(copy);
    return true;
  }
}
