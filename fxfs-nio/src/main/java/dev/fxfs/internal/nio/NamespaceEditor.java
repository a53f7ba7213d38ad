package dev.fxfs.internal.nio;

import static java.nio.file.StandardWatchEventKinds.ENTRY_CREATE;
import static java.nio.file.StandardWatchEventKinds.ENTRY_DELETE;
import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.posix.EntryKey;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.ResolvedPath;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BiConsumer;
import java.util.function.Function;

/**
 * Creates, moves and removes names within one call, and notifies watch keys and open channels. With
 * {@code replace}, a new name atomically replaces whatever has it. Otherwise it must be free.
 */
record NamespaceEditor(FxfsFileSystem fileSystem, FxfsPathWalker walker) {
  @CanIgnoreReturnValue
  Inode create(ResolvedPath at, boolean replace, FileType type, int mode, long device) {
    Owner owner = fileSystem.owner();
    return replace
        ? replace(at, entry -> vfs().replacements().create(entry, type, mode, device, owner))
        : add(
            at, entry -> vfs().create(entry.directory(), entry.name(), type, mode, device, owner));
  }

  @CanIgnoreReturnValue
  Inode symlink(ResolvedPath at, boolean replace, byte[] target) {
    Owner owner = fileSystem.owner();
    return replace
        ? replace(at, entry -> vfs().replacements().symlink(entry, target, owner))
        : add(at, entry -> vfs().symlink(entry.directory(), entry.name(), target, owner));
  }

  void link(ResolvedPath at, Inode inode) {
    add(at, entry -> vfs().link(inode.id(), entry.directory(), entry.name()));
  }

  /** Gives a file its first name. */
  @CanIgnoreReturnValue
  Inode linkUnnamed(ResolvedPath at, boolean replace, Inode unnamed) {
    return replace
        ? replace(at, entry -> vfs().replacements().relink(unnamed.id(), entry))
        : add(at, entry -> vfs().relink(unnamed.id(), entry.directory(), entry.name()));
  }

  @CanIgnoreReturnValue
  private Inode add(ResolvedPath at, Function<EntryKey, Inode> addName) {
    EntryKey entry = at.requireFree();
    return added(entry, addName.apply(entry));
  }

  private Inode replace(ResolvedPath at, Function<EntryKey, Inode> addName) {
    EntryKey entry = at.requireEntry();
    AtomicReference<Inode> made = new AtomicReference<>();
    // This is needed for a file too: another thread may have given its name to a directory.
    fileSystem.directoryCache().invalidateDuring(() -> made.set(addName.apply(entry)));
    if (at.inode() != null) {
      removed(entry, at.inode());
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
    rename(from, to, vfs().replacements()::rename);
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
