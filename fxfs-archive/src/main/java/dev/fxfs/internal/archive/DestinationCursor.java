package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.PathWalker;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The stack of directories from an import's destination down to the current one. Symlinks are
 * followed with the destination as their root, so no path leads out of it.
 */
final class DestinationCursor implements AutoCloseable {
  /** {@code mayMake} is false for the parts of a symlink's target. */
  private record Step(byte[] component, boolean mayMake) {}

  private final VolumeEditor editor;
  private final VolumePath top;
  private final Owner owner;
  private final BiConsumer<Long, Name> onName;
  private final List<Name> names = new ArrayList<>();
  private final List<Inode> directories = new ArrayList<>();

  /** The directories that had an entry in the source. An archive may return to one later. */
  private final Set<Long> described = new HashSet<>();

  /**
   * Makes the destination if it is missing.
   *
   * @param owner of directories that the source does not describe
   * @param onName is given each name that a path leads through
   */
  DestinationCursor(
      VolumeEditor editor, byte[] destination, Owner owner, BiConsumer<Long, Name> onName) {
    this.editor = editor;
    this.owner = owner;
    this.onName = onName;
    top = new VolumePath(editor.vfs(), destination, /* follow= */ true, this::make);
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
    if (!walk(path, /* making= */ true)) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND, path + " leads through a symlink whose target is missing");
    }
    return currentId();
  }

  /** Returns false if it meets a missing name that it may not create. */
  private boolean walk(TreePath path, boolean making) {
    int common = 0;
    while (common < Math.min(names.size(), path.depth())
        && names.get(common).equals(path.names().get(common))) {
      common++;
    }
    backTo(common);
    Deque<Step> steps = new ArrayDeque<>();
    for (Name name : path.names().subList(common, path.depth())) {
      steps.add(new Step(name.toBytes(), making));
    }
    for (int symlinks = 0; !steps.isEmpty(); ) {
      Step step = steps.remove();
      if (PathWalker.isDotDot(step.component())) {
        require(!names.isEmpty(), path + " leads through a symlink out of the destination");
        backTo(names.size() - 1);
        continue;
      }
      if (names.size() == TreePath.MAX_DEPTH) {
        throw new FxfsException(
            ErrorCode.NAME_TOO_LONG, path + " leads through a symlink too deep into the tree");
      }
      Name name = Name.of(step.component());
      Inode found = editor.vfs().lookup(currentId(), name);
      if (found == null && !step.mayMake()) {
        return false;
      }
      onName.accept(currentId(), name);
      if (found == null || found.isDirectory()) {
        directories.add(found == null ? make(currentId(), name) : found);
        names.add(name);
        continue;
      }
      try {
        require(
            found.type() == FileType.SYMLINK,
            new TreePath(names).child(name) + " is not a directory");
        require(++symlinks <= PathWalker.MAX_SYMLINKS, path + " has too many levels of symlinks");
        follow(editor.vfs().readLink(found.id()), steps);
      } finally {
        editor.vfs().forget(found.id(), 1);
      }
    }
    return true;
  }

  private void follow(byte[] target, Deque<Step> steps) {
    if (target[0] == '/') {
      backTo(0);
    }
    List<byte[]> components = VolumePath.splitWithoutDots(target);
    for (int i = components.size() - 1; i >= 0; i--) {
      steps.addFirst(new Step(components.get(i), /* mayMake= */ false));
    }
  }

  private static void require(boolean condition, String otherwise) {
    if (!condition) {
      throw new FxfsException(ErrorCode.NOT_DIRECTORY, otherwise);
    }
  }

  private long currentId() {
    return directories.get(names.size()).id();
  }

  /** Records that the current directory has been given its attributes, which must be preserved. */
  void markDescribed() {
    described.add(currentId());
    directories.set(names.size(), editor.vfs().getAttributes(currentId()));
  }

  /** Restores a directory's modification time, if the source set it, after its entries changed. */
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

  /** Goes to a path's parent, and returns the path's inode with a reference, or null. */
  @Nullable Inode find(TreePath path) {
    return path.depth() > 0 && walk(path.parent(), /* making= */ false)
        ? editor.vfs().lookup(currentId(), path.last())
        : null;
  }

  @Override
  public void close() {
    while (!names.isEmpty()) {
      drop();
    }
    top.close();
  }
}
