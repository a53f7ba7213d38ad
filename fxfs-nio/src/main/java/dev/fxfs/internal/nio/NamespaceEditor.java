package dev.fxfs.internal.nio;

import static java.nio.file.StandardWatchEventKinds.ENTRY_CREATE;
import static java.nio.file.StandardWatchEventKinds.ENTRY_DELETE;
import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.posix.EntryKey;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.ResolvedPath;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BiConsumer;
import java.util.function.Function;

/** Creates, moves and removes names within one call, and notifies watch keys and open channels. */
record NamespaceEditor(FxfsFileSystem fileSystem, FxfsPathWalker walker) {
  @CanIgnoreReturnValue
  Inode create(EntryKey entry, FileType type, int mode, long device) {
    return added(
        entry,
        vfs().create(entry.directory(), entry.name(), type, mode, device, fileSystem.owner()));
  }

  @CanIgnoreReturnValue
  Inode symlink(EntryKey entry, byte[] target) {
    return added(entry, vfs().symlink(entry.directory(), entry.name(), target, fileSystem.owner()));
  }

  void link(EntryKey entry, Inode inode) {
    added(entry, vfs().link(inode.id(), entry.directory(), entry.name()));
  }

  /** Gives a file its first name. */
  void linkUnnamed(EntryKey entry, Inode unnamed) {
    added(entry, vfs().relink(unnamed.id(), entry.directory(), entry.name()));
  }

  /** Like the other {@code InPlaceOf} methods, atomically replaces whatever has the name. */
  @CanIgnoreReturnValue
  Inode createInPlaceOf(ResolvedPath resolved, FileType type, int mode, long device) {
    return replace(
        resolved,
        entry ->
            vfs()
                .replacements()
                .create(entry.directory(), entry.name(), type, mode, device, fileSystem.owner()));
  }

  Inode symlinkInPlaceOf(ResolvedPath resolved, byte[] target) {
    return replace(
        resolved,
        entry ->
            vfs()
                .replacements()
                .symlink(entry.directory(), entry.name(), target, fileSystem.owner()));
  }

  void linkUnnamedInPlaceOf(ResolvedPath resolved, Inode unnamed) {
    replace(
        resolved,
        entry -> vfs().replacements().relink(unnamed.id(), entry.directory(), entry.name()));
  }

  @CanIgnoreReturnValue
  private Inode replace(ResolvedPath resolved, Function<EntryKey, Inode> addName) {
    EntryKey entry = resolved.requireEntry();
    AtomicReference<Inode> made = new AtomicReference<>();
    // This is needed for a file too: another thread may have given its name to a directory.
    fileSystem.directoryCache().invalidateDuring(() -> made.set(addName.apply(entry)));
    if (resolved.inode() != null) {
      removed(entry, resolved.inode());
    }
    return added(entry, requireNonNull(made.get()));
  }

  void remove(ResolvedPath resolved) {
    Inode inode = resolved.existing();
    EntryKey entry = resolved.requireEntry();
    if (inode.isDirectory()) {
      fileSystem
          .directoryCache()
          .invalidateDuring(() -> vfs().rmdir(entry.directory(), entry.name()));
    } else {
      vfs().unlink(entry.directory(), entry.name());
    }
    removed(entry, inode);
  }

  void rename(ResolvedPath from, ResolvedPath to, RenameMode mode) {
    rename(
        from,
        to,
        (source, target) ->
            vfs()
                .rename(
                    source.directory(), source.name(), target.directory(), target.name(), mode));
  }

  /** Replaces a file with a directory, or an empty directory with a file, which POSIX refuses. */
  void renameOverOtherType(ResolvedPath from, ResolvedPath to) {
    rename(
        from,
        to,
        (source, target) ->
            vfs()
                .replacements()
                .rename(source.directory(), source.name(), target.directory(), target.name()));
  }

  private void rename(ResolvedPath from, ResolvedPath to, BiConsumer<EntryKey, EntryKey> renaming) {
    EntryKey source = from.requireEntry();
    EntryKey target = to.requireEntry();
    long moved = from.existing().id();
    // This is needed for a file too: another thread may have given its name to a directory.
    fileSystem.directoryCache().invalidateDuring(() -> renaming.accept(source, target));
    Inode replaced = to.inode();
    if (replaced != null && replaced.id() == moved) {
      return;
    }
    if (replaced != null) {
      fileSystem.openFiles().renamed(replaced.id(), target, null);
      fileSystem.watches().directoryDeleted(replaced.id());
    }
    fileSystem.openFiles().renamed(moved, source, target);
    fileSystem.watches().post(source, ENTRY_DELETE);
    fileSystem.watches().post(target, ENTRY_CREATE);
  }

  @CanIgnoreReturnValue
  private Inode added(EntryKey entry, Inode inode) {
    walker.hold(inode);
    fileSystem.watches().post(entry, ENTRY_CREATE);
    return inode;
  }

  private void removed(EntryKey entry, Inode inode) {
    fileSystem.openFiles().renamed(inode.id(), entry, null);
    fileSystem.watches().directoryDeleted(inode.id());
    fileSystem.watches().post(entry, ENTRY_DELETE);
  }

  private Vfs vfs() {
    return fileSystem.vfs();
  }
}
