package dev.fxfs.internal.replica;

/** Hears how far a transfer or a restore has got, on its thread. It may throw to cut it short. */
public interface Progress {
  Progress NONE = (doneBytes, totalBytes) -> {};

  /** {@code totalBytes} is 0 if it is not known. */
  void update(long doneBytes, long totalBytes);
}
