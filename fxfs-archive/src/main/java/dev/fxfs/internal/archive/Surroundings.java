package dev.fxfs.internal.archive;

import dev.fxfs.internal.posix.backend.Name;

/** What lies around a volume that is being changed. */
public interface Surroundings {
  /** A name has been made, replaced or removed, so what others cache of it is stale. */
  void entryChanged(long directory, Name name);

  void inodeChanged(long inode);

  /** Called when the device is full. Returns whether it now has more room. */
  boolean tryGrow();
}
