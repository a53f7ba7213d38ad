package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.CachedHoles;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Renames. A new file that was filled through a mapping is written back first, or a crash could
 * leave zeros in place of the file that it replaces.
 */
final class RenameRequests {
  private static final int RENAME_NOREPLACE = 1;
  private static final int RENAME_EXCHANGE = 2;

  private final Vfs vfs;
  private final CachedHoles cachedHoles;
  private final PageWriter pages;

  RenameRequests(Vfs vfs, CachedHoles cachedHoles, PageWriter pages) {
    this.vfs = vfs;
    this.cachedHoles = cachedHoles;
    this.pages = pages;
  }

  void rename(Request in, Reply reply, boolean hasFlags) {
    long fromDirectory = in.node();
    long toDirectory = in.readLong();
    RenameMode mode = hasFlags ? readMode(in) : RenameMode.REPLACE;
    Name fromName = in.readName();
    Name toName = in.readName();
    // Returns the directories whose dot-dot has changed.
    Supplier<List<Long>> rename =
        () -> vfs.rename(fromDirectory, fromName, toDirectory, toName, mode);
    Inode mapped = findWithCachedHole(fromDirectory, fromName);
    if (mapped == null) {
      reply.invalidate(rename.get());
      return;
    }
    reply.finishLater(
        later -> {
          pages.writeBack(mapped.id(), Reply.Range.ALL);
          rename.get().forEach(directory -> pages.writeBack(directory, Reply.Range.ALL));
          return 0;
        });
  }

  private static RenameMode readMode(Request in) {
    int flags = in.readInt();
    in.skip(4);
    return switch (flags) {
      case 0 -> RenameMode.REPLACE;
      case RENAME_NOREPLACE -> RenameMode.NO_REPLACE;
      case RENAME_EXCHANGE -> RenameMode.EXCHANGE;
      default -> throw new FxfsException(ErrorCode.INVALID, "unknown rename flags " + flags);
    };
  }

  private @Nullable Inode findWithCachedHole(long directory, Name name) {
    Inode inode = cachedHoles.isEmpty() ? null : vfs.lookup(directory, name);
    if (inode == null) {
      return null;
    }
    vfs.forget(inode.id(), 1);
    return inode.type() == FileType.REGULAR && cachedHoles.mayHave(inode.id()) ? inode : null;
  }
}
