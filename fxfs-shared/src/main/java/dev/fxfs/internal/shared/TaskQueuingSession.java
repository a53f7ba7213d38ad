package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.kv.KvMutation;
import java.util.Arrays;
import java.util.List;

/** Queues the moves and reviews that a transaction asks for, once its commit has ended. */
final class TaskQueuingSession extends ForwardingSession {
  private final int prefixBytes;
  private final WorkQueue<byte[]> queue;

  TaskQueuingSession(KvDriver.Session inner, int prefixBytes, WorkQueue<byte[]> queue) {
    super(inner);
    this.prefixBytes = prefixBytes;
    this.queue = queue;
  }

  @Override
  public void commit(List<KvMutation> mutations, Deadline deadline) {
    try {
      super.commit(mutations, deadline);
    } finally {
      // A commit that fails may have been applied.
      for (KvMutation each : mutations) {
        byte[] key = Arrays.copyOfRange(each.key(), prefixBytes, each.key().length);
        if (each.kind() == KvMutation.Kind.PUT
            && (KeyKind.MOVE.matches(key) || KeyKind.REVIEW.matches(key))) {
          queue.add(key);
        }
      }
    }
  }
}
