package dev.fxfs.internal.nio;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.DSYNC;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.SYNC;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.nio.file.StandardWatchEventKinds.ENTRY_MODIFY;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.nio.OpenFileTable.Handle;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.FlagRules;
import dev.fxfs.internal.posix.ResolvedPath;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.LinkOption;
import java.nio.file.OpenOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileAttribute;
import java.util.Set;

/** Opens a file with a set of options, which its channel then consults. */
final class FileOpener {
  private final Set<OpenOption> options;

  FileOpener(Set<? extends OpenOption> requested) {
    options = Set.copyOf(requested);
    for (OpenOption option : options) {
      if (!(option instanceof StandardOpenOption || option instanceof LinkOption)) {
        throw new UnsupportedOperationException(
            option + " is not supported: only the standard options have a meaning in an image");
      }
    }
    if (appends() && (options.contains(READ) || options.contains(TRUNCATE_EXISTING))) {
      throw new IllegalArgumentException("APPEND goes with neither READ nor TRUNCATE_EXISTING");
    }
  }

  boolean reads() {
    return options.contains(READ) || !writes();
  }

  boolean writes() {
    return options.contains(WRITE) || appends();
  }

  boolean appends() {
    return options.contains(APPEND);
  }

  boolean syncs() {
    return options.contains(SYNC) || options.contains(DSYNC);
  }

  FileChannel open(FxfsPath path, boolean interruptible, FileAttribute<?>... attributes)
      throws IOException {
    int mode = InodeAttributes.initialMode(0666, attributes);
    FxfsFileSystem fileSystem = path.getFileSystem();
    return path.call(
        walker -> {
          if (writes() || options.contains(DELETE_ON_CLOSE)) {
            fileSystem.checkWritable();
          }
          ResolvedPath resolved = findOrCreate(walker, path, mode);
          Inode inode = resolved.existing();
          // As on Unix, the name is removed at once, so that a crash does not leave the file.
          boolean deletes = options.contains(DELETE_ON_CLOSE) && !inode.isDirectory();
          if (deletes) {
            new NamespaceEditor(fileSystem, walker).remove(resolved);
          }
          Handle handle =
              fileSystem.openFiles()
              .new Handle(inode.id(), deletes ? null : resolved.entry(), walker.keep(inode));
          return fileSystem.opened(new FxfsChannel(path, handle, this, interruptible));
        });
  }

  private ResolvedPath findOrCreate(FxfsPathWalker walker, FxfsPath path, int mode) {
    boolean mustCreate = writes() && options.contains(CREATE_NEW);
    boolean mayCreate = mustCreate || (writes() && options.contains(CREATE));
    boolean follow =
        !mustCreate && !options.contains(NOFOLLOW_LINKS) && !options.contains(DELETE_ON_CLOSE);
    while (true) {
      ResolvedPath resolved = walker.to(path, follow);
      if (!mustCreate && (!mayCreate || resolved.inode() != null)) {
        prepare(path.getFileSystem(), walker, resolved);
        return resolved;
      }
      try {
        Inode made =
            new NamespaceEditor(path.getFileSystem(), walker)
                .create(resolved, /* replace= */ false, FileType.REGULAR, mode, 0);
        return new ResolvedPath(
            resolved.entry(), made, resolved.directories(), resolved.realNames());
      } catch (FxfsException e) {
        // On EXISTS another thread has just created it, and the next iteration opens that file.
        if (mustCreate || e.code() != ErrorCode.EXISTS) {
          throw e;
        }
      }
    }
  }

  private void prepare(FxfsFileSystem fileSystem, FxfsPathWalker walker, ResolvedPath resolved) {
    Inode inode = resolved.existing();
    switch (inode.type()) {
      case REGULAR -> {
        if (writes()) {
          FlagRules.checkOpenToWrite(inode, appends());
        }
        if (writes() && options.contains(TRUNCATE_EXISTING)) {
          fileSystem.vfs().setAttributes(inode.id(), AttributeChange.NONE.withSize(0));
          fileSystem.watches().post(resolved.entry(), ENTRY_MODIFY);
        }
      }
      case DIRECTORY -> {
        // Programs open a directory for reading in order to force it.
        if (writes()) {
          throw new FxfsException(ErrorCode.IS_DIRECTORY, "Is a directory");
        }
      }
      case SYMLINK -> throw walker.tooManySymlinks();
      default ->
          throw new FxfsException(
              ErrorCode.UNSUPPORTED,
              "a special file cannot be opened, since only a kernel can serve it");
    }
  }
}
