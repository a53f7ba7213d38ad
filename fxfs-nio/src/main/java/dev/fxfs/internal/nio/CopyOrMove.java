package dev.fxfs.internal.nio;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardCopyOption.COPY_ATTRIBUTES;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.EntryKey;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.ResolvedPath;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.XattrName;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.CopyOption;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;

/** One copy or move, within a file system or between two. */
final class CopyOrMove {
  private static final int BUFFER_BYTES = 1 << 20;

  private final FxfsPath source;
  private final FxfsPath target;
  private final Set<CopyOption> options;
  private final Vfs from;
  private final Vfs to;
  private final boolean sameFileSystem;

  private interface Step {
    void run(NamespaceEditor sourceEditor, NamespaceEditor targetEditor) throws IOException;
  }

  CopyOrMove(Path source, Path target, CopyOption... options) {
    this.source = FxfsPath.of(source);
    this.target = FxfsPath.of(target);
    this.options = Set.copyOf(List.of(options));
    from = this.source.getFileSystem().vfs();
    to = this.target.getFileSystem().vfs();
    sameFileSystem = source.getFileSystem().equals(target.getFileSystem());
  }

  void copy() throws IOException {
    run(
        COPY_ATTRIBUTES,
        (sourceEditor, targetEditor) -> {
          Inode inode =
              sourceEditor.walker().to(source, !options.contains(NOFOLLOW_LINKS)).existing();
          ResolvedPath resolved = targetEditor.walker().to(target, /* follow= */ false);
          if (!isSame(inode, resolved)) {
            copy(inode, targetEditor, resolved, options.contains(COPY_ATTRIBUTES));
          }
        });
  }

  void move() throws IOException {
    run(
        ATOMIC_MOVE,
        (sourceEditor, targetEditor) -> {
          source.getFileSystem().checkWritable();
          ResolvedPath old = sourceEditor.walker().to(source, /* follow= */ false);
          if (!options.contains(ATOMIC_MOVE)) {
            old.existing();
          }
          ResolvedPath resolved = targetEditor.walker().to(target, /* follow= */ false);
          Inode inode = old.existing();
          if (isSame(inode, resolved)
              || (sameFileSystem && tryRename(targetEditor, old, resolved))) {
            return;
          }
          if (options.contains(ATOMIC_MOVE)) {
            throw new AtomicMoveNotSupportedException(
                source.toString(), target.toString(), "in another volume or quota project");
          }
          if (inode.isDirectory() && inode.sizeBytes() > 0) {
            throw new DirectoryNotEmptyException(source.toString());
          }
          old.requireEntry();
          copy(inode, targetEditor, targetEditor.walker().to(target, /* follow= */ false), true);
          // Another image has its own journal, so without a sync a crash could lose both copies.
          to.sync();
          sourceEditor.remove(old);
        });
  }

  private void run(CopyOption special, Step step) throws IOException {
    for (CopyOption option : options) {
      if (!Set.of(special, REPLACE_EXISTING, NOFOLLOW_LINKS).contains(option)) {
        throw new UnsupportedOperationException(
            option
                + " is not supported: this call takes "
                + special
                + ", REPLACE_EXISTING and NOFOLLOW_LINKS");
      }
    }
    FxfsFileSystem origin = source.getFileSystem();
    FxfsFileSystem destination = target.getFileSystem();
    // Barriers are entered in a fixed order, or two closes could deadlock two opposite copies.
    boolean originFirst = sameFileSystem || origin.toString().compareTo(destination.toString()) < 0;
    FxfsFileSystem first = originFirst ? origin : destination;
    FxfsFileSystem second = originFirst ? destination : origin;
    first.call(
        source,
        target,
        outer ->
            second.call(
                source,
                target,
                inner -> {
                  destination.checkWritable();
                  step.run(
                      new NamespaceEditor(origin, originFirst ? outer : inner),
                      new NamespaceEditor(destination, originFirst ? inner : outer));
                  return true;
                }));
  }

  private boolean isSame(Inode inode, ResolvedPath resolved) {
    return sameFileSystem && resolved.inode() != null && resolved.inode().id() == inode.id();
  }

  /** Returns false if the rename would cross the boundary of a quota project. */
  private boolean tryRename(NamespaceEditor editor, ResolvedPath old, ResolvedPath resolved)
      throws IOException {
    boolean atomic = options.contains(ATOMIC_MOVE);
    boolean replaces = atomic || options.contains(REPLACE_EXISTING);
    Inode inode = old.existing();
    Inode replaced = resolved.inode();
    if (!replaces) {
      resolved.requireFree();
    }
    if (resolved.directories().contains(inode.id())) {
      if (!atomic && replaced != null && replaced.isDirectory() && replaced.sizeBytes() > 0) {
        throw new DirectoryNotEmptyException(target.toString());
      }
      throw new FxfsException(ErrorCode.INVALID, "a directory cannot be moved into itself");
    }
    try {
      if (!atomic && replaced != null && replaced.isDirectory() != inode.isDirectory()) {
        editor.renameOverOtherType(old, resolved);
      } else {
        editor.rename(old, resolved, replaces ? RenameMode.REPLACE : RenameMode.NO_REPLACE);
      }
      return true;
    } catch (FxfsException e) {
      if (e.code() == ErrorCode.CROSS_DEVICE) {
        return false;
      }
      throw e;
    }
  }

  /** A regular file gets its name only once it is complete. Until then the old target stays. */
  private void copy(
      Inode inode, NamespaceEditor editor, ResolvedPath resolved, boolean withAttributes) {
    boolean replaces = options.contains(REPLACE_EXISTING);
    EntryKey entry = replaces ? resolved.requireEntry() : resolved.requireFree();
    if (inode.type() == FileType.REGULAR) {
      Owner owner = editor.fileSystem().owner();
      Inode copy =
          editor.walker().hold(to.createUnnamed(entry.directory(), inode.permissions(), owner));
      copyData(inode, copy.id());
      if (withAttributes) {
        copyAttributes(inode, copy.id());
      }
      editor.linkUnnamed(resolved, replaces, copy);
      return;
    }
    Inode copy =
        inode.type() == FileType.SYMLINK
            ? editor.symlink(resolved, replaces, from.readLink(inode.id()))
            : editor.create(resolved, replaces, inode.type(), inode.permissions(), inode.device());
    if (withAttributes) {
      copyAttributes(inode, copy.id());
    }
  }

  /** Shares the blocks within a volume, and preserves the holes in a copy between two volumes. */
  private void copyData(Inode inode, long copy) {
    long size = inode.sizeBytes();
    if (sameFileSystem) {
      long count = 1;
      for (long at = 0; at < size && count > 0; at += count) {
        count = to.copy(inode.id(), at, copy, at, size - at);
      }
      return;
    }
    ByteBuffer buffer = ByteBuffer.allocate((int) Math.min(size, BUFFER_BYTES));
    long at = from.seekData(inode.id(), 0);
    while (at != Vfs.NOT_FOUND && at < size) {
      long end = Math.max(at + 1, from.seekHole(inode.id(), at));
      buffer.clear().limit((int) Math.min(buffer.capacity(), end - at));
      from.read(inode.id(), at, buffer);
      for (buffer.flip(); buffer.hasRemaining(); ) {
        at += to.write(copy, at, buffer);
      }
      at = from.seekData(inode.id(), at);
    }
    to.setAttributes(copy, AttributeChange.NONE.withSize(size));
  }

  private void copyAttributes(Inode inode, long copy) {
    for (XattrName name : from.listXattrs(inode.id())) {
      byte[] value = from.getXattr(inode.id(), name);
      if (value != null) {
        to.setXattr(copy, name, value, XattrMode.ANY);
      }
    }
    to.setAttributes(copy, AttributeChange.copying(inode));
  }
}
