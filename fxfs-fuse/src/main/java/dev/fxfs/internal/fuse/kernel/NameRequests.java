package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.CachedHoles;
import dev.fxfs.internal.fuse.linux.FileCalls;
import dev.fxfs.internal.fuse.linux.Modes;
import dev.fxfs.internal.posix.EntryKey;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The requests that look up, make, move and remove names. */
final class NameRequests {
  private static final int OPEN_KEEP_CACHE = 2;

  /** A node and a count. */
  private static final long FORGET_BYTES = 16;

  private static final int RENAME_NOREPLACE = 1;
  private static final int RENAME_EXCHANGE = 2;
  private static final int RENAME_WHITEOUT = 4;

  private final Vfs vfs;
  private final Features features;
  private final InodeEncoder encoder;
  private final CachedHoles cachedHoles;
  private final DirtyPageFlusher pages;

  NameRequests(
      Vfs vfs,
      Features features,
      InodeEncoder encoder,
      CachedHoles cachedHoles,
      DirtyPageFlusher pages) {
    this.vfs = vfs;
    this.features = features;
    this.encoder = encoder;
    this.cachedHoles = cachedHoles;
    this.pages = pages;
  }

  void lookup(FuseRequest in, ByteBuffer out) {
    if (namesDots(in)) {
      encoder.putEntry(
          out, in.readString().length == 1 ? vfs.lookupId(in.node()) : vfs.lookupParent(in.node()));
      return;
    }
    Name name = in.readName();
    Inode inode = vfs.lookup(in.node(), name);
    if (inode == null) {
      encoder.putMissingEntry(out, in.node(), name);
    } else {
      encoder.putEntry(out, inode);
    }
  }

  /**
   * Whether a LOOKUP is for dot or dot-dot. No path leads to one: the kernel sends them only to
   * open a file handle, which takes a privilege, and its node may be one that it has forgotten.
   */
  static boolean namesDots(FuseRequest in) {
    return in.hasTextAt(FuseRequest.HEADER_BYTES, ".\0")
        || in.hasTextAt(FuseRequest.HEADER_BYTES, "..\0");
  }

  void forget(FuseRequest in) {
    forget(in.node(), in.readLong());
  }

  private void forget(long node, long count) {
    if (count <= 0) {
      throw FuseRequest.malformed("it forgets " + count + " lookups");
    }
    vfs.forget(node, count);
  }

  /** The kernel never repeats these, so a failure of one must not skip the others. */
  void batchForget(FuseRequest in) {
    long count = Integer.toUnsignedLong(in.readInt());
    in.skip(4);
    ByteBuffer forgets = in.readRest(count * FORGET_BYTES);
    RuntimeException first = null;
    while (forgets.hasRemaining()) {
      try {
        forget(forgets.getLong(), forgets.getLong());
      } catch (RuntimeException e) {
        first = first == null ? e : first;
      }
    }
    if (first != null) {
      throw first;
    }
  }

  void mknod(FuseRequest in, ByteBuffer out) {
    int mode = in.readInt();
    long device = Integer.toUnsignedLong(in.readInt());
    Owner owner = in.caller(in.readInt());
    in.skip(4);
    if (!features.kernelChecksSetGid()) {
      mode = FileCalls.withoutForeignSetGid(vfs, in.node(), mode, owner);
    }
    encoder.putEntry(
        out, vfs.create(in.node(), in.readName(), Modes.typeOf(mode), mode, device, owner));
  }

  /** The only request here that opens a file. The RELEASE that may follow needs no handling. */
  void tmpfile(FuseRequest in, ByteBuffer out) {
    in.skip(4); // open flags
    int mode = in.readInt();
    encoder.putEntry(out, vfs.createUnnamed(in.node(), mode, in.caller(in.readInt())));
    out.putLong(0).putInt(OPEN_KEEP_CACHE).putInt(0);
  }

  void mkdir(FuseRequest in, ByteBuffer out) {
    int mode = in.readInt();
    Owner owner = in.caller(in.readInt());
    encoder.putEntry(out, vfs.create(in.node(), in.readName(), FileType.DIRECTORY, mode, 0, owner));
  }

  void symlink(FuseRequest in, ByteBuffer out) {
    Name name = in.readName();
    encoder.putEntry(out, vfs.symlink(in.node(), name, in.readString(), in.caller(/* umask= */ 0)));
  }

  void link(FuseRequest in, ByteBuffer out) {
    long inode = in.readLong();
    // The kernel asks for a file without a name only if O_TMPFILE made it.
    encoder.putEntry(out, vfs.relink(inode, in.node(), in.readName()));
  }

  /**
   * A new file that was filled through a mapping is written back first, or a crash could leave
   * zeros in place of the file that it replaces.
   */
  void rename(FuseRequest in, FuseReply reply, boolean hasFlags) {
    long fromDirectory = in.node();
    long toDirectory = in.readLong();
    int flags = hasFlags ? in.readInt() : 0;
    in.skip(hasFlags ? 4 : 0);
    RenameMode mode = modeOf(flags & ~RENAME_WHITEOUT);
    Name fromName = in.readName();
    Name toName = in.readName();
    Owner caller = in.caller(/* umask= */ 0);
    // Returns the directories whose dot-dot has changed. The kernel has checked that the caller may
    // make a whiteout.
    Supplier<List<Long>> rename =
        (flags & RENAME_WHITEOUT) == 0
            ? () -> vfs.rename(fromDirectory, fromName, toDirectory, toName, mode)
            : () ->
                vfs.replacements()
                    .renameLeavingWhiteout(
                        new EntryKey(fromDirectory, fromName),
                        new EntryKey(toDirectory, toName),
                        mode,
                        caller);
    Inode mapped = findWithCachedHole(fromDirectory, fromName);
    if (mapped == null) {
      reply.invalidate(rename.get());
      return;
    }
    reply.finishLater(
        later -> {
          pages.writeBack(mapped.id(), FuseReply.Range.ALL);
          rename.get().forEach(directory -> pages.writeBack(directory, FuseReply.Range.ALL));
          return 0;
        });
  }

  private static RenameMode modeOf(int flags) {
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
