package dev.fxfs.internal.fuse.kernel;

import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Keeps requests from overtaking the work that follows a reply, which sets an inode's access time.
 * Only those for the same inode wait, and no read does. There is one such work at a time.
 * Thread-safe.
 */
final class FollowUpBarrier {
  private record Pending(long node, CompletableFuture<@Nullable Void> done) {}

  private volatile @Nullable Pending pending;

  /** Called before the reply is sent. */
  void begin(long node) {
    pending = new Pending(node, new CompletableFuture<>());
  }

  void end() {
    Pending ended = Objects.requireNonNull(pending);
    pending = null;
    ended.done.complete(null);
  }

  void awaitBefore(FuseRequest request) {
    Pending now = pending;
    if (now != null
        && request.hasHeader()
        && request.node() == now.node
        && request.opcode() != Opcode.READ) {
      now.done.join();
    }
  }
}
