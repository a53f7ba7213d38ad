package dev.fxfs.internal.backup;

import dev.fxfs.internal.store.engine.Engine;

/** A writable file system that takes transfers. */
public interface Destination {
  Engine engine();

  /** Makes the file system at least this large if it can, as an image file can. */
  default void growTo(long deviceBytes) {}

  /**
   * Called when a transfer's records are all in. The next transfer starts from the layers that its
   * snapshot gets, so a compaction after that is thrown away, and repeated each time.
   */
  default void compact() {}

  /** Makes durable what the engine has flushed, on a device whose flush does not. */
  default void publish() {}
}
