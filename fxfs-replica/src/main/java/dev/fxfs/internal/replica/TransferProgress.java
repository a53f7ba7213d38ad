package dev.fxfs.internal.replica;

/** Receives the progress of a transfer or a restore, on its thread. It may throw to abort it. */
public interface TransferProgress {
  TransferProgress NONE = (doneBytes, totalBytes) -> {};

  /** {@code totalBytes} is 0 if it is not known. */
  void update(long doneBytes, long totalBytes);
}
