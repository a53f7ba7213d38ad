package dev.fxfs.internal.fuse.jnr;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.posix.EntryKey;
import dev.fxfs.internal.posix.PathWalker;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Inode;
import jnr.ffi.Pointer;

/** Resolves the paths of libfuse, which start at the root and contain no dots or symlinks. */
record CallbackPaths(Vfs vfs) {
  /** Takes no reference, since libfuse keeps the name in place while the callback runs. */
  Inode inode(Pointer path) {
    return release(open(path));
  }

  /** Takes a reference. */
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

  /** Drops the reference that came with an inode. The root has none. */
  @CanIgnoreReturnValue
  Inode release(Inode inode) {
    release(inode.id());
    return inode;
  }

  void release(long inode) {
    if (inode != Vfs.ROOT) {
      vfs.forget(inode, 1);
    }
  }
}
