package dev.fxfs.internal.tools.archive;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** The directories from an import's destination down to where it is working. */
final class Trail implements AutoCloseable {
  private final Editor editor;
  private final VolumePath top;
  private final Owner owner;
  private final BiConsumer<Long, Name> passed;
  private final List<Name> names = new ArrayList<>();
  private final List<Inode> directories = new ArrayList<>();

  /** Those that the source has described. An archive may come back to one that it has left. */
  private final Set<Long> described = new HashSet<>();

  /**
   * Makes the destination if it is missing.
   *
   * @param owner of directories that the source does not describe
   * @param passed is told of each name on the way
   */
  Trail(Editor editor, byte[] destination, Owner owner, BiConsumer<Long, Name> passed) {
    this.editor = editor;
    this.owner = owner;
    this.passed = passed;
    top = VolumePath.find(editor.vfs(), destination, /* follow= */ true, this::make);
    if (!top.inode().isDirectory()) {
      top.close();
      throw new FxfsException(
          ErrorCode.NOT_DIRECTORY, Printable.of(destination) + " is not a directory");
    }
    directories.add(top.inode());
  }

  private Inode make(long directory, Name name) {
    return editor.makeDirectory(directory, name, 0755, owner);
  }

  Inode top() {
    return editor.vfs().getAttributes(top.inode().id());
  }

  /** Goes to a directory, making what is missing, and returns its id. */
  long goTo(TreePath path) {
    int common = 0;
    while (common < Math.min(names.size(), path.depth())
        && names.get(common).equals(path.names().get(common))) {
      common++;
    }
    backTo(common);
    for (Name name : path.names().subList(common, path.depth())) {
      Inode found = editor.vfs().lookup(here(), name);
      if (found != null && !found.isDirectory()) {
        editor.vfs().forget(found.id(), 1);
        throw notDirectory(path.prefix(names.size() + 1));
      }
      passed.accept(here(), name);
      directories.add(found == null ? make(here(), name) : found);
      names.add(name);
    }
    return here();
  }

  private static FxfsException notDirectory(TreePath path) {
    return new FxfsException(
        ErrorCode.NOT_DIRECTORY, path + " is not a directory, and no symlink is followed");
  }

  private long here() {
    return directories.get(names.size()).id();
  }

  /** Notes that the current directory has just been given its attributes, which are to stay. */
  void markDescribed() {
    described.add(here());
    directories.set(names.size(), editor.vfs().getAttributes(here()));
  }

  /** Gives a described directory back the time that it had before its entries changed. */
  void restoreTime(Inode before) {
    if (described.contains(before.id())) {
      editor.setModifyTime(before.id(), before.modifyTime());
    }
  }

  void leaveAll() {
    backTo(0);
    restoreTime(directories.get(0));
  }

  private void backTo(int depth) {
    while (names.size() > depth) {
      restoreTime(directories.get(names.size()));
      drop();
    }
  }

  private void drop() {
    editor.vfs().forget(directories.remove(names.size()).id(), 1);
    names.remove(names.size() - 1);
  }

  /** Returns a reference to what lies at a path, or null. */
  @Nullable Inode find(TreePath path) {
    Inode at = null;
    for (Name name : path.names()) {
      Inode directory = at;
      try {
        at =
            directory == null || directory.isDirectory()
                ? editor.vfs().lookup(directory == null ? top.inode().id() : directory.id(), name)
                : null;
      } finally {
        if (directory != null) {
          editor.vfs().forget(directory.id(), 1);
        }
      }
      if (at == null) {
        return null;
      }
    }
    return at;
  }

  @Override
  public void close() {
    while (!names.isEmpty()) {
      drop();
    }
    top.close();
  }
}
