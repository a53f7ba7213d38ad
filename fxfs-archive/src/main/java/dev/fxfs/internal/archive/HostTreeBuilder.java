package dev.fxfs.internal.archive;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Descriptor;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayDeque;
import java.util.Deque;
import org.jspecify.annotations.Nullable;

/** Makes the directories of a tree on the host, and moves finished files into them. */
final class HostTreeBuilder implements AutoCloseable {
  private static final int OWNER_ALL = 0700;

  /** A directory gets its attributes when it is left, since they may forbid adding to it. */
  private record Level(TreeEntry entry, Descriptor directory) {}

  private final Descriptor top;
  private final TargetFiles targetFiles;
  private final HostAttributes attributes;
  private final Deque<Level> levels = new ArrayDeque<>();

  HostTreeBuilder(Descriptor top, TargetFiles targetFiles, HostAttributes attributes) {
    this.top = top;
    this.targetFiles = targetFiles;
    this.attributes = attributes;
  }

  /** Creates or opens a directory. Entries must come depth first. */
  void enter(TreeEntry entry) {
    Descriptor parent = parentOf(entry);
    Name name = entry.path().last();
    Inode found = examine(parent, name);
    if (found != null && !found.isDirectory()) {
      parent.remove(name, /* asDirectory= */ false);
    }
    if (found == null || !found.isDirectory()) {
      parent.create(name, FileType.DIRECTORY, 0);
    }
    // If it has become a symlink since, nothing can be made in it.
    Descriptor directory = parent.child(name);
    levels.add(new Level(entry, directory));
    if (found != null && found.isDirectory() && (found.permissions() & OWNER_ALL) != OWNER_ALL) {
      directory.trySetPermissions(found.permissions() | OWNER_ALL);
    }
  }

  void move(Descriptor from, Name staged, TreeEntry entry) {
    Descriptor parent = parentOf(entry);
    examine(parent, entry.path().last());
    from.rename(staged, parent, entry.path().last());
  }

  /** Returns the inode that has the name, or null. Throws if it must not be replaced. */
  @CanIgnoreReturnValue
  private @Nullable Inode examine(Descriptor parent, Name name) {
    try (Descriptor found = parent.find(name)) {
      Descriptor.Status status = found == null ? null : found.status();
      if (status != null && (targetFiles.isImage(status) || targetFiles.isOnMount(status))) {
        throw new FxfsException(ErrorCode.EXISTS, "it is the target itself, and stays as it is");
      }
      return status == null ? null : status.inode();
    }
  }

  private Descriptor parentOf(TreeEntry entry) {
    TreePath parent = entry.path().parent();
    leaveTo(parent.depth());
    if (parent.depth() == 0) {
      return top;
    } else if (levels.isEmpty() || !levels.getLast().entry().path().equals(parent)) {
      throw new FxfsException(ErrorCode.NOT_FOUND, "its directory could not be made");
    }
    return levels.getLast().directory();
  }

  void leaveTo(int depth) {
    while (levels.size() > depth) {
      Level level = levels.removeLast();
      try (Descriptor directory = level.directory()) {
        attributes.apply(level.entry(), directory);
      }
    }
  }

  @Override
  public void close() {
    levels.forEach(level -> level.directory().close());
  }
}
