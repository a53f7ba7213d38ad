package dev.fxfs.internal.posix.local;

/** Hears of a {@link LocalBackend}'s work, on the caller's thread and with no object locked. */
public interface ChangeObserver {
  /** A transaction has changed something. */
  void changed();

  /** A sync has succeeded. */
  void synced();
}
