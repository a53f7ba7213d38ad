package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Descriptor;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Reads a directory of the host, depth first and by name. What cannot be read is reported and
 * skipped.
 */
public final class DirectorySource implements TreeSource {
  private record Level(TreePath path, Descriptor directory, Queue<Name> names) {}

  private record Identity(long fileSystem, long inode) {}

  private final Path top;
  private final Excludes excludes;
  private final TargetFiles targetFiles;
  private final Problems problems;
  private final Consumer<String> warnings;
  private final Deque<Level> levels = new ArrayDeque<>();
  private final Map<Identity, TreePath> firstNames = new HashMap<>();

  private @Nullable TreeEntry first;
  private TreePath path = TreePath.TOP;
  private Descriptor current;
  private Descriptor.Status status;

  public DirectorySource(
      Path top,
      Excludes excludes,
      TargetFiles targetFiles,
      Problems problems,
      Consumer<String> warnings) {
    this.top = top;
    this.excludes = excludes;
    this.targetFiles = targetFiles;
    this.problems = problems;
    this.warnings = warnings;
    try {
      current = targetFiles.openOutside(top);
      status = current.status();
    } catch (FxfsException e) {
      throw e.in(top.toString());
    }
    try {
      first = describe();
    } catch (FxfsException e) {
      current.close();
      throw e.in(top.toString());
    }
  }

  @Override
  public @Nullable TreeEntry next() {
    TreeEntry entry = first;
    first = null;
    while (entry == null && !levels.isEmpty()) {
      Level level = levels.getLast();
      try {
        path = level.path();
        Name name = nextName(level);
        if (name != null) {
          path = level.path().child(name);
          entry = visit(level.directory(), name);
        }
      } catch (FxfsException e) {
        problems.report(displayPath(), e);
      }
    }
    return entry;
  }

  /** Closes the directory at its end. */
  private @Nullable Name nextName(Level level) {
    if (level.names().isEmpty()) {
      levels.removeLast().directory().close();
    }
    return level.names().poll();
  }

  /** A directory whose listing fails keeps the names that came before that. */
  private void enter(Descriptor directory) {
    Queue<Name> names = new PriorityQueue<>();
    levels.add(new Level(path, directory, names));
    try {
      for (List<Name> some = directory.nextNames(); !some.isEmpty(); some = directory.nextNames()) {
        names.addAll(some);
      }
    } catch (FxfsException e) {
      problems.report(displayPath(), e);
    }
  }

  private @Nullable TreeEntry visit(Descriptor directory, Name name) {
    Descriptor found = excludes.matches(path, false) ? null : directory.find(name);
    if (found == null) {
      return null;
    }
    setCurrent(found);
    status = current.status();
    if (targetFiles.isStaging(status)
        || (status.inode().isDirectory() && excludes.matches(path, true))) {
      return null;
    } else if (targetFiles.isImage(status) || targetFiles.isOnMount(status)) {
      warnings.accept(displayPath() + " is the target itself, and is left out");
      return null;
    }
    return describe();
  }

  private TreeEntry describe() {
    Inode inode = status.inode();
    TreePath firstName = firstNames.get(identity());
    if (firstName != null) {
      return TreeEntry.link(path.withinDepth(), inode, firstName);
    }
    byte[] target = inode.type() == FileType.SYMLINK ? current.readLink() : new byte[0];
    TreeEntry entry = new TreeEntry(path.withinDepth(), inode, target, null, current.xattrs());
    if (inode.isDirectory()) {
      enter(current.openToRead());
    } else if (entry.isHardLinkTarget()) {
      firstNames.put(identity(), path);
    }
    return entry;
  }

  private Identity identity() {
    return new Identity(status.fileSystem(), status.inode().id());
  }

  private void setCurrent(Descriptor next) {
    Descriptor last = current;
    current = next;
    last.close();
  }

  private String displayPath() {
    return path.depth() == 0 ? top.toString() : top + "/" + path;
  }

  @Override
  public DataMap open() {
    setCurrent(current.openToRead());
    return DataMap.of(status.inode().sizeBytes(), current::seek);
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    for (long at = offsetBytes; into.hasRemaining(); ) {
      int count = current.read(at, into);
      if (count == 0) {
        throw Problems.changed();
      }
      at += count;
    }
  }

  @Override
  public void checkUnchanged() {
    Inode after = current.status().inode();
    Problems.requireSameContents(status.inode(), after);
    // A writer can set the modification time back, but not the change time. That also changes when
    // a link is added or removed, which does not count here.
    if (!after.changeTime().equals(status.inode().changeTime())
        && after.links() == status.inode().links()) {
      throw Problems.changed();
    }
  }

  @Override
  public void skipFile(FxfsException failure) {
    firstNames.remove(identity());
    problems.report(displayPath(), failure);
  }

  @Override
  public void close() {
    current.close();
    levels.forEach(level -> level.directory().close());
  }
}
