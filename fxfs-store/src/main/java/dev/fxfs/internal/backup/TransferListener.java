package dev.fxfs.internal.backup;

/** Hears how transfers go. A method may throw, to end them. */
public interface TransferListener {
  TransferListener NONE = doneBytes -> {};

  /** Called every few hundred KiB, and between transfers. */
  void progressed(long doneBytes);

  /**
   * The destination had a snapshot or a state that was in the way, and keeps it under a new name.
   */
  default void kept(String what, String snapshotName) {}

  /** Data is damaged at the source, and gives an error in the copy too. */
  default void lost(String line) {}
}
