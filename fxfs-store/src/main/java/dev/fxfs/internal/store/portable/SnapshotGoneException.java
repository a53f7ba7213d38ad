package dev.fxfs.internal.store.portable;

/**
 * The store has let go of a {@link ReplicationSnapshot}. Nothing is damaged, and what was read
 * before is good.
 */
public final class SnapshotGoneException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  SnapshotGoneException() {
    super("the file system has let go of the state that was being read");
  }
}
