package dev.fxfs.internal.nio;

import static java.nio.file.StandardWatchEventKinds.ENTRY_CREATE;
import static java.nio.file.StandardWatchEventKinds.ENTRY_DELETE;
import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;

/** Changes the names of one file system within a walk, and tells its watch keys and channels. */
record Names(FxfsFileSystem fileSystem, Walk walk) {
  @CanIgnoreReturnValue
  Inode create(Entry entry, FileType type, int mode, long device) {
    return added(
        entry,
        vfs().create(entry.directory(), entry.name(), type, mode, device, fileSystem.owner()));
  }

  @CanIgnoreReturnValue
  Inode symlink(Entry entry, byte[] target) {
    return added(entry, vfs().symlink(entry.directory(), entry.name(), target, fileSystem.owner()));
  }

  void link(Entry entry, Inode inode) {
    added(entry, vfs().link(inode.id(), entry.directory(), entry.name()));
  }

  /** Gives a file its first name. */
  void publish(Entry entry, Inode unnamed) {
    added(entry, vfs().relink(unnamed.id(), entry.directory(), entry.name()));
  }

  /** This and the next two replace what is at the place, in one step. */
  @CanIgnoreReturnValue
  Inode createInPlaceOf(Place place, FileType type, int mode, long device) {
    return replace(
        place,
        entry ->
            vfs()
                .replacements()
                .create(entry.directory(), entry.name(), type, mode, device, fileSystem.owner()));
  }

  Inode symlinkInPlaceOf(Place place, byte[] target) {
    return replace(
        place,
        entry ->
            vfs()
                .replacements()
                .symlink(entry.directory(), entry.name(), target, fileSystem.owner()));
  }

  void publishInPlaceOf(Place place, Inode unnamed) {
    replace(
        place, entry -> vfs().replacements().relink(unnamed.id(), entry.directory(), entry.name()));
  }

  @CanIgnoreReturnValue
  private Inode replace(Place place, Function<Entry, Inode> naming) {
    Entry entry = place.named();
    AtomicReference<Inode> made = new AtomicReference<>();
    // Also for a file, whose name another thread may have given to a directory by now.
    fileSystem.knownDirectories().change(() -> made.set(naming.apply(entry)));
    if (place.inode() != null) {
      removed(entry, place.inode());
    }
    return added(entry, requireNonNull(made.get()));
  }

  void remove(Place place) {
    Inode inode = place.existing();
    Entry entry = place.named();
    if (inode.isDirectory()) {
      fileSystem.knownDirectories().change(() -> vfs().rmdir(entry.directory(), entry.name()));
    } else {
      vfs().unlink(entry.directory(), entry.name());
    }
    removed(entry, inode);
  }

  void rename(Place from, Place to, RenameMode mode) {
    Entry source = from.named();
    Entry target = to.named();
    rename(
        from,
        to,
        () ->
            vfs()
                .rename(
                    source.directory(), source.name(), target.directory(), target.name(), mode));
  }

  /** Replaces a file with a directory, or an empty directory with a file, which POSIX refuses. */
  void renameOverOtherType(Place from, Place to) {
    Entry source = from.named();
    Entry target = to.named();
    rename(
        from,
        to,
        () ->
            vfs()
                .replacements()
                .rename(source.directory(), source.name(), target.directory(), target.name()));
  }

  private void rename(Place from, Place to, Runnable renaming) {
    Entry source = from.named();
    Entry target = to.named();
    long moved = from.existing().id();
    // Also for a file, whose name another thread may have given to a directory by now.
    fileSystem.knownDirectories().change(renaming);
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
  private Inode added(Entry entry, Inode inode) {
    walk.hold(inode);
    fileSystem.watches().post(entry, ENTRY_CREATE);
    return inode;
  }

  private void removed(Entry entry, Inode inode) {
    fileSystem.openFiles().renamed(inode.id(), entry, null);
    fileSystem.watches().directoryDeleted(inode.id());
    fileSystem.watches().post(entry, ENTRY_DELETE);
  }

  private Vfs vfs() {
    return fileSystem.vfs();
  }
}
