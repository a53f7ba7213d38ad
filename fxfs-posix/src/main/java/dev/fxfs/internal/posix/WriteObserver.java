package dev.fxfs.internal.posix;

/** Is called on the caller's thread after each successful write, copy and sync of a {@link Vfs}. */
public interface WriteObserver {
  void wrote(long bytes, long elapsedNanos);

  void synced(long elapsedNanos);
}
