package dev.fxfs.internal.fuse.jnr;

import dev.fxfs.internal.fuse.linux.FileCalls;
import dev.fxfs.internal.fuse.linux.KernelRelease;
import dev.fxfs.internal.fuse.linux.Modes;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import java.util.function.Supplier;
import jnr.ffi.Pointer;

/** The callbacks that make, move and remove names. */
final class NameOperations {
  private static final boolean KERNEL_CHECKS_SET_GID = KernelRelease.isAtLeast(6, 0);

  private final Vfs vfs;
  private final PathWalker paths;
  private final Supplier<Owner> caller;

  NameOperations(Vfs vfs, PathWalker paths, Supplier<Owner> caller) {
    this.vfs = vfs;
    this.paths = paths;
    this.caller = caller;
  }

  void mknod(Pointer path, int mode, long device) {
    paths.release(make(path, Modes.typeOf(mode), mode, device));
  }

  void mkdir(Pointer path, int mode) {
    paths.release(make(path, FileType.DIRECTORY, mode, 0));
  }

  void create(Pointer path, int mode, Pointer handle) {
    Structs.putInode(handle, make(path, FileType.REGULAR, mode, 0));
  }

  private Inode make(Pointer path, FileType type, int mode, long device) {
    PathWalker.Place place = paths.place(path);
    Owner owner = caller.get();
    int allowed =
        KERNEL_CHECKS_SET_GID || type == FileType.DIRECTORY
            ? mode
            : FileCalls.withoutForeignSetGid(vfs, place.directory(), mode, owner);
    return vfs.create(place.directory(), place.name(), type, allowed, device, owner);
  }

  void symlink(Pointer target, Pointer path) {
    PathWalker.Place place = paths.place(path);
    paths.release(
        vfs.symlink(place.directory(), place.name(), Structs.string(target), caller.get()));
  }

  void link(Pointer existing, Pointer path) {
    PathWalker.Place place = paths.place(path);
    paths.release(vfs.link(paths.inode(existing).id(), place.directory(), place.name()));
  }

  void unlink(Pointer path) {
    PathWalker.Place place = paths.place(path);
    vfs.unlink(place.directory(), place.name());
  }

  void rmdir(Pointer path) {
    PathWalker.Place place = paths.place(path);
    vfs.rmdir(place.directory(), place.name());
  }

  void rename(Pointer fromPath, Pointer toPath) {
    PathWalker.Place from = paths.place(fromPath);
    PathWalker.Place to = paths.place(toPath);
    vfs.rename(from.directory(), from.name(), to.directory(), to.name(), RenameMode.REPLACE);
  }
}
