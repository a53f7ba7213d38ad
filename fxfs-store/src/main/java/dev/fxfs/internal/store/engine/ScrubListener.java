package dev.fxfs.internal.store.engine;

/** Receives a scrub's progress and findings. It may throw to end the scrub. */
public interface ScrubListener {
  void found(ScrubFinding damage);

  /** Called with the number of bytes read so far. */
  void progressed(long bytes);
}
