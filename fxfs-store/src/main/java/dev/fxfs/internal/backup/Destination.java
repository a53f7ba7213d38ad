package dev.fxfs.internal.backup;

import dev.fxfs.internal.store.engine.Engine;

/** A writable file system that takes transfers. */
public interface Destination {
  Engine engine();

  /** Makes the file system at least this large if it can, as an image file can. */
  default void growTo(long deviceBytes) {}

  /** Makes durable what the engine has flushed, on a device whose flush does not. */
  default void publish() {}
}
