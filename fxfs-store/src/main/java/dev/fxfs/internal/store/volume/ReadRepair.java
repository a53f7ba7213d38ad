package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.store.node.UnreadableData;

/** Something that can fetch a file's damaged blocks from elsewhere. Thread-safe. */
public interface ReadRepair {
  /** Called with no lock held. Returns whether the range can be read now. */
  boolean repair(Volume volume, UnreadableData data);
}
