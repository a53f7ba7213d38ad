package dev.fxfs.internal.nio;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.DirectoryCache;
import dev.fxfs.internal.posix.PathWalker;
import dev.fxfs.internal.posix.PathWalker.Follow;
import dev.fxfs.internal.posix.ResolvedPath;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import java.nio.file.LinkOption;
import java.nio.file.NotDirectoryException;
import java.util.List;

/** Resolves the {@link FxfsPath}s of one call, and holds their inodes until that call ends. */
final class FxfsPathWalker extends PathWalker {
  FxfsPathWalker(Vfs vfs, DirectoryCache cache) {
    super(vfs, cache);
  }

  static boolean follows(LinkOption... options) {
    return !List.of(options).contains(NOFOLLOW_LINKS);
  }

  /** Only the last name may be missing, and {@code follow} applies only to that name. */
  ResolvedPath to(FxfsPath path, boolean follow) {
    return resolve(path.start(), path.components(), follow ? Follow.ALL : Follow.ALL_BUT_LAST);
  }

  /** Like {@link #to}, but throws the JDK's own exception if the path is not a directory. */
  Inode toDirectory(FxfsPath path) throws NotDirectoryException {
    return toDirectory(path, /* follow= */ true);
  }

  Inode toDirectory(FxfsPath path, boolean follow) throws NotDirectoryException {
    try {
      Inode inode = to(path, follow).existing();
      if (inode.isDirectory()) {
        return inode;
      } else if (inode.type() == FileType.SYMLINK) {
        throw tooManySymlinks();
      }
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.NOT_DIRECTORY) {
        throw e;
      }
    }
    throw new NotDirectoryException(path.toString());
  }
}
