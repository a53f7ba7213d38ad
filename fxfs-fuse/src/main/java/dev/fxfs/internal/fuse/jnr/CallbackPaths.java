package dev.fxfs.internal.fuse.jnr;

import dev.fxfs.internal.posix.EntryKey;
import dev.fxfs.internal.posix.PathWalker;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Inode;
import jnr.ffi.Pointer;

/** Resolves the paths of libfuse, which start at the root and contain no dots or symlinks. */
record CallbackPaths(Vfs vfs) {
  /** Takes no reference, since libfuse keeps the name in place while the callback runs. */
  Inode inode(Pointer path) {
    Inode inode = open(path);
    vfs.forget(inode.id(), 1);
    return inode;
  }

  /** Takes a reference, except to the root, which may be forgotten without one. */
  Inode open(Pointer path) {
    try (PathWalker walker = new PathWalker(vfs, null)) {
      Inode inode =
          walker.resolve(PathWalker.split(Structs.string(path)), PathWalker.Follow.NONE).existing();
      walker.keep(inode);
      return inode;
    }
  }

  EntryKey entryOf(Pointer path) {
    try (PathWalker walker = new PathWalker(vfs, null)) {
      return walker.resolveParent(Structs.string(path));
    }
  }
}
