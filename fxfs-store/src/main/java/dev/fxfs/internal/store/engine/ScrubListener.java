package dev.fxfs.internal.store.engine;

/** Follows a scrub. It may throw to end it. */
public interface ScrubListener {
  void found(ScrubFinding damage);

  /** Told how many bytes have been read so far. */
  void progressed(long bytes);
}
