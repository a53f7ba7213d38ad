package dev.fxfs.internal.fuse.jnr;

import dev.fxfs.internal.fuse.linux.FileCalls;
import dev.fxfs.internal.fuse.linux.KernelRelease;
import dev.fxfs.internal.fuse.linux.Modes;
import dev.fxfs.internal.posix.EntryKey;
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
  private final CallbackPaths paths;
  private final Supplier<Owner> caller;

  NameOperations(Vfs vfs, CallbackPaths paths, Supplier<Owner> caller) {
    this.vfs = vfs;
    this.paths = paths;
    this.caller = caller;
  }

  void mknod(Pointer path, int mode, long device) {
    vfs.forget(make(path, Modes.typeOf(mode), mode, device).id(), 1);
  }

  void mkdir(Pointer path, int mode) {
    vfs.forget(make(path, FileType.DIRECTORY, mode, 0).id(), 1);
  }

  void create(Pointer path, int mode, Pointer handle) {
    Structs.putInode(handle, make(path, FileType.REGULAR, mode, 0));
  }

  private Inode make(Pointer path, FileType type, int mode, long device) {
    EntryKey entry = paths.entryOf(path);
    Owner owner = caller.get();
    int allowed =
        KERNEL_CHECKS_SET_GID || type == FileType.DIRECTORY
            ? mode
            : FileCalls.withoutForeignSetGid(vfs, entry.directory(), mode, owner);
    return vfs.create(entry.directory(), entry.name(), type, allowed, device, owner);
  }

  void symlink(Pointer target, Pointer path) {
    EntryKey entry = paths.entryOf(path);
    vfs.forget(
        vfs.symlink(entry.directory(), entry.name(), Structs.string(target), caller.get()).id(), 1);
  }

  void link(Pointer existing, Pointer path) {
    EntryKey entry = paths.entryOf(path);
    vfs.forget(vfs.link(paths.inode(existing).id(), entry.directory(), entry.name()).id(), 1);
  }

  void unlink(Pointer path) {
    EntryKey entry = paths.entryOf(path);
    vfs.unlink(entry.directory(), entry.name());
  }

  void rmdir(Pointer path) {
    EntryKey entry = paths.entryOf(path);
    vfs.rmdir(entry.directory(), entry.name());
  }

  void rename(Pointer fromPath, Pointer toPath) {
    EntryKey from = paths.entryOf(fromPath);
    EntryKey to = paths.entryOf(toPath);
    vfs.rename(from.directory(), from.name(), to.directory(), to.name(), RenameMode.REPLACE);
  }
}
