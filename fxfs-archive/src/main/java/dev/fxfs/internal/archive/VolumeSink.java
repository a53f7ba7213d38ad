package dev.fxfs.internal.archive;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Merges a tree into a directory of a volume. */
public final class VolumeSink implements TreeSink {
  /**
   * How to merge.
   *
   * @param destination as the user typed it
   * @param compare whether a file of the same size and time may still differ
   * @param delete whether to remove what the source lacks, unless it is excluded
   * @param uid with {@code gid}, the owner of directories that the source does not describe
   */
  public record Settings(
      byte[] destination,
      boolean compare,
      boolean delete,
      List<String> excludes,
      int uid,
      int gid) {}

  /** What an import did. The first four fields count names. */
  public record Result(
      long added, long changed, long unchanged, long deleted, long bytes, long skippedXattrs) {}

  private final VolumeEditor editor;
  private final Vfs vfs;
  private final Settings settings;
  private final Excludes excludes;
  private final Problems problems;
  private final SeenNames seen = new SeenNames();

  /** Hard-linked files that have been matched to an entry, and must not be matched to another. */
  private final Set<Long> claimed = new HashSet<>();

  /** Entries that failed. A hard link to one must not link to the old file with that name. */
  private final Set<TreePath> failed = new HashSet<>();

  private @Nullable DestinationCursor cursor;
  private boolean startedEmpty;
  private long added;
  private long changed;
  private long unchanged;
  private long deleted;
  private long bytes;

  // The current entry, its directory, the inode that has its name, and its new contents.
  private @Nullable TreeEntry current;
  private long directory;
  private @Nullable Inode old;
  private @Nullable IncomingFile file;

  public VolumeSink(VolumeEditor editor, Settings settings, Problems problems) {
    this.editor = editor;
    this.vfs = editor.vfs();
    this.settings = settings;
    this.excludes = new Excludes(settings.excludes());
    this.problems = problems;
  }

  public Result result() {
    return new Result(added, changed, unchanged, deleted, bytes, editor.refusedXattrs());
  }

  /** Created at the first entry, so that a refused source leaves no destination directory. */
  private DestinationCursor cursor() {
    if (cursor == null) {
      cursor =
          new DestinationCursor(
              editor,
              settings.destination(),
              new Owner(settings.uid(), settings.gid()),
              this::markSeen);
      startedEmpty = cursor.top().sizeBytes() == 0;
    }
    return cursor;
  }

  private void markSeen(long parent, Name name) {
    if (settings.delete()) {
      seen.add(parent, name);
    }
  }

  @Override
  public boolean wantsAll() {
    return startedEmpty || settings.compare();
  }

  @Override
  public boolean add(TreeEntry entry) {
    cursor();
    current = entry;
    attempt(this::place);
    if (file == null) {
      abandon();
    }
    return file != null;
  }

  private void place(TreeEntry entry) {
    failed.remove(entry.path());
    if (entry.path().depth() == 0) {
      if (!entry.inode().isDirectory()) {
        throw new FxfsException(ErrorCode.INVALID, "a file needs a name");
      }
      applyDirectoryAttributes(entry);
      return;
    }
    Name name = entry.path().last();
    directory = cursor().goTo(entry.path().parent());
    markSeen(directory, name);
    old = vfs.lookup(directory, name);
    if (old != null && old.isDirectory() && !entry.inode().isDirectory()) {
      requireRemovable(old);
    } else if (old != null && !old.isDirectory() && entry.inode().isDirectory()) {
      removeOld(entry.path(), old);
    }
    if (entry.hardLinkTo() != null) {
      link(entry, entry.hardLinkTo());
    } else if (entry.inode().isDirectory()) {
      if (old == null) {
        // Only the owner has access until it gets its own mode.
        vfs.forget(editor.makeDirectory(directory, name, 0700, ownerOf(entry)).id(), 1);
      }
      count(applyDirectoryAttributes(entry));
    } else if (old != null
        && looksSame(old, entry)
        && !(entry.hasContents() && settings.compare())) {
      keep(old, entry);
    } else if (entry.hasContents()) {
      file =
          new IncomingFile(
              editor, directory, entry, old != null && looksSame(old, entry) ? old : null);
    } else {
      removeOldDirectory(entry);
      editor.put(
          directory,
          name,
          old,
          first -> makeSpecial(entry, first),
          made -> editor.setAttributes(made.id(), entry));
      count(true);
    }
  }

  private static Owner ownerOf(TreeEntry entry) {
    return new Owner(entry.inode().uid(), entry.inode().gid());
  }

  private Inode makeSpecial(TreeEntry entry, Name name) {
    Inode inode = entry.inode();
    return inode.type() == FileType.SYMLINK
        ? vfs.symlink(directory, name, entry.target(), ownerOf(entry))
        : vfs.create(directory, name, inode.type(), 0, inode.device(), ownerOf(entry));
  }

  private void linkFile(TreeEntry entry, long wholeFile) {
    removeOldDirectory(entry);
    editor.link(wholeFile, directory, entry.path().last(), old);
  }

  /** Called once a file is complete, to remove a directory that has its name. */
  private void removeOldDirectory(TreeEntry entry) {
    if (old != null && old.isDirectory()) {
      removeOld(entry.path(), old);
    }
  }

  private void requireRemovable(Inode inode) {
    if (inode.sizeBytes() > 0 && !settings.delete()) {
      throw new FxfsException(
          ErrorCode.IS_DIRECTORY, "a directory with files has this name; --delete replaces it");
    }
  }

  /** Removes the old inode, since a directory and a file cannot replace each other by a rename. */
  private void removeOld(TreePath path, Inode inode) {
    if (inode.isDirectory() && settings.delete()) {
      prune(path, inode);
    }
    editor.unlink(directory, path.last(), inode);
    deleted++;
    releaseOld();
  }

  /** Returns whether that changed anything. */
  @CanIgnoreReturnValue
  private boolean applyDirectoryAttributes(TreeEntry entry) {
    Inode inode = vfs.getAttributes(cursor().goTo(entry.path()));
    boolean differs =
        !inode.modifyTime().equals(entry.inode().modifyTime())
            || !editor.hasAttributes(inode, entry);
    if (differs) {
      editor.setAttributes(inode.id(), entry);
    }
    cursor().markDescribed();
    return differs;
  }

  private boolean looksSame(Inode inode, TreeEntry entry) {
    Inode wanted = entry.inode();
    if (inode.type() != wanted.type()
        || !inode.modifyTime().equals(wanted.modifyTime())
        // A change of attributes would reach its other names too.
        || (inode.links() > 1
            && (claimed.contains(inode.id()) || !editor.hasAttributes(inode, entry)))) {
      return false;
    }
    return switch (inode.type()) {
      case REGULAR -> inode.sizeBytes() == wanted.sizeBytes();
      case SYMLINK -> Arrays.equals(vfs.readLink(inode.id()), entry.target());
      default -> !entry.isDevice() || inode.device() == wanted.device();
    };
  }

  private void keep(Inode inode, TreeEntry entry) {
    if (inode.links() > 1) {
      claimed.add(inode.id());
    }
    boolean differs = !editor.hasAttributes(inode, entry);
    if (differs) {
      editor.setAttributes(inode.id(), entry);
    }
    count(differs);
  }

  private void link(TreeEntry entry, TreePath hardLinkTo) {
    Inode target = failed.contains(hardLinkTo) ? null : cursor().find(hardLinkTo);
    if (target == null) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND, "it is a hard link to " + hardLinkTo + ", which is missing");
    }
    try {
      directory = cursor().goTo(entry.path().parent());
      boolean differs = old == null || old.id() != target.id();
      if (differs) {
        linkFile(entry, target.id());
      }
      claimed.add(target.id());
      count(differs);
    } finally {
      vfs.forget(target.id(), 1);
    }
  }

  private void count(boolean differs) {
    if (old == null) {
      added++;
    } else if (differs) {
      changed++;
    } else {
      unchanged++;
    }
  }

  @Override
  public void open(DataMap map) {
    onFile((entry, incoming) -> incoming.open(map));
  }

  @Override
  public void write(long offsetBytes, ByteBuffer data) {
    onFile((entry, incoming) -> incoming.write(offsetBytes, data));
  }

  @Override
  public void end() {
    onFile(
        (entry, incoming) -> {
          if (old != null && incoming.equalsOldFile()) {
            keep(old, entry);
            return;
          }
          linkFile(entry, incoming.complete());
          bytes += entry.inode().sizeBytes();
          count(true);
        });
    abandon();
  }

  private void onFile(BiConsumer<TreeEntry, IncomingFile> work) {
    IncomingFile incoming = file;
    if (incoming != null) {
      attempt(entry -> work.accept(entry, incoming));
    }
  }

  private void attempt(Consumer<TreeEntry> work) {
    TreeEntry entry = Objects.requireNonNull(current);
    try {
      work.accept(entry);
    } catch (FxfsException e) {
      abandon();
      if (Problems.isFatal(e)) {
        throw e.in(entry.path().toString());
      }
      failed.add(entry.path());
      problems.report(entry.path(), e);
    }
  }

  @Override
  public void abandon() {
    if (file != null) {
      file.close();
      file = null;
    }
    releaseOld();
  }

  private void releaseOld() {
    if (old != null) {
      vfs.forget(old.id(), 1);
      old = null;
    }
  }

  @Override
  public void finish(boolean complete) {
    // Tar writes an empty archive when it finds none of its files. A directory source always has at
    // least one entry.
    if (cursor == null && settings.delete() && complete) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "the archive has no entries, so --delete would remove everything; rm -r does that");
    }
    cursor().leaveAll();
    if (settings.delete() && complete && problems.count() == 0) {
      prune(TreePath.TOP, cursor().top());
    }
    vfs.sync();
  }

  private void prune(TreePath path, Inode top) {
    deleted +=
        editor.prune(
            path,
            top,
            (at, parent, inode) ->
                !seen.contains(parent, at.last()) && !excludes.matches(at, inode.isDirectory()),
            at -> !excludes.matches(at, /* isDirectory= */ true),
            cursor()::restoreTime);
  }

  @Override
  public void close() {
    abandon();
    if (cursor != null) {
      cursor.close();
    }
  }
}
