package dev.fxfs.internal.archive;

import dev.fxfs.internal.posix.backend.Name;

/** What the code that changes a volume needs from the process that owns the volume. */
public interface EditorCallbacks {
  /** A name has been created, replaced or removed, so any cache of it is stale. */
  void entryChanged(long directory, Name name);

  void inodeChanged(long inode);

  /** Called when the device is full. Returns whether it has grown. */
  boolean tryGrow();
}
