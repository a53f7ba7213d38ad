package dev.fxfs.internal.tools.shared;

import dev.fxfs.internal.shared.History;
import dev.fxfs.internal.shared.Operation;
import java.io.IOException;
import java.util.Set;

/**
 * A client whose calls may fail with EIO. It makes no more changes after one that did, since each
 * unknown outcome doubles the search for an order.
 */
final class FallibleClient implements History.Client {
  /** The result of a call that was not made, or of a read that failed. */
  static final String LEFT_OUT = "left out";

  private static final Set<Operation.Kind> READS =
      Set.of(Operation.Kind.READ, Operation.Kind.READLINK, Operation.Kind.SIZE);

  private static final long PAUSE_MILLIS = 10;

  private final History.Client mount;
  private boolean changes;

  FallibleClient(History.Client mount, boolean changes) {
    this.mount = mount;
    this.changes = changes;
  }

  static boolean isRead(Operation operation) {
    return READS.contains(operation.kind());
  }

  @Override
  public String perform(Operation operation) throws Exception {
    boolean reads = isRead(operation);
    if (!reads && !changes) {
      // Keeps the history short, and leaves the processors to the servers.
      Thread.sleep(PAUSE_MILLIS);
      return LEFT_OUT;
    }
    try {
      return mount.perform(operation);
    } catch (IOException e) {
      // ESTALE is the documented result of a walk that loses two races with a rename.
      if (!String.valueOf(e.getMessage()).matches(".*(Input/output error|Stale file handle).*")) {
        throw e;
      }
      changes &= reads;
      return reads ? LEFT_OUT : null;
    }
  }
}
