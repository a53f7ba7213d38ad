package dev.fxfs.internal.store.portable;

/** The {@link ReplicationSnapshot} was deleted. Nothing is damaged, and earlier reads are valid. */
public final class SnapshotGoneException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  SnapshotGoneException() {
    super("the file system has let go of the state that was being read");
  }
}
