package dev.fxfs.internal.archive;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.EntryKey;
import dev.fxfs.internal.posix.FlagRules;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.TimeChange;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.XattrName;
import dev.fxfs.internal.store.space.SpaceShortage;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Changes a volume, reports each change to its callbacks, and asks them to grow a full device. */
public final class VolumeEditor {
  /** If growing has not helped this many times, the device's size is not the cause. */
  private static final int MAX_GROWTHS_PER_STEP = 3;

  private final Vfs vfs;
  private final EditorCallbacks callbacks;
  private long refusedXattrs;

  /** Decides which entries of a tree are removed. */
  interface RemovalFilter {
    boolean test(TreePath path, long directory, Inode inode);
  }

  private record Level(
      TreePath path, long parent, Inode inode, SortedListing listing, boolean toRemove) {}

  public VolumeEditor(Vfs vfs, EditorCallbacks callbacks) {
    this.vfs = vfs;
    this.callbacks = callbacks;
  }

  Vfs vfs() {
    return vfs;
  }

  long refusedXattrs() {
    return refusedXattrs;
  }

  /** Runs a call, and retries it after growing a full device. A failed call must change nothing. */
  @CanIgnoreReturnValue
  <T> T growingIfFull(Supplier<T> call) {
    for (int growths = 0; ; growths++) {
      try {
        return call.get();
      } catch (FxfsException e) {
        if (e.code() != ErrorCode.NO_SPACE
            || SpaceShortage.isFullHost(e)
            || growths == MAX_GROWTHS_PER_STEP
            || !callbacks.tryGrow()) {
          throw e;
        }
      }
    }
  }

  void write(long inode, long offsetBytes, ByteBuffer data) {
    for (long at = offsetBytes; data.hasRemaining(); ) {
      long from = at;
      at += growingIfFull(() -> vfs.write(inode, from, data));
    }
  }

  /** Returns the new directory with a reference. */
  Inode makeDirectory(long directory, Name name, int permissions, Owner owner) {
    Inode made =
        growingIfFull(() -> vfs.create(directory, name, FileType.DIRECTORY, permissions, 0, owner));
    callbacks.entryChanged(directory, name);
    return made;
  }

  /**
   * Creates an inode under a name, atomically replacing {@code old}.
   *
   * @param make creates it under the given name, and returns it with a reference
   * @param prepare sets its attributes
   */
  void put(
      long directory,
      Name name,
      @Nullable Inode old,
      Function<Name, Inode> make,
      Consumer<Inode> prepare) {
    if (old != null) {
      // In an append-only directory the temporary name could be made, but never removed.
      FlagRules.requireUnprotected(vfs.getAttributes(directory));
    }
    Name first = old == null ? name : temporaryNameOf(name);
    Inode left = old == null ? null : vfs.lookup(directory, first);
    if (left != null) {
      vfs.forget(left.id(), 1);
      unlink(directory, first, left);
    }
    Inode made = growingIfFull(() -> make.apply(first));
    try {
      prepare.accept(made);
      if (old != null) {
        growingIfFull(() -> vfs.rename(directory, first, directory, name, RenameMode.REPLACE));
      }
    } catch (FxfsException e) {
      vfs.unlink(directory, first);
      throw e;
    } finally {
      vfs.forget(made.id(), 1);
      callbacks.entryChanged(directory, name);
      callbacks.inodeChanged(made.id());
      if (old != null) {
        callbacks.entryChanged(directory, first);
        callbacks.inodeChanged(old.id());
      }
    }
  }

  /** Gives a complete file a name, in place of {@code old}, in one transaction. */
  void link(long inode, long directory, Name name, @Nullable Inode old) {
    growingIfFull(
        () ->
            old == null
                ? vfs.relink(inode, directory, name)
                : vfs.replacements().relink(inode, new EntryKey(directory, name)));
    vfs.forget(inode, 1);
    callbacks.entryChanged(directory, name);
    callbacks.inodeChanged(inode);
    if (old != null) {
      callbacks.inodeChanged(old.id());
    }
  }

  /**
   * The name of a new symlink or special file until it replaces the old one. It is always the same,
   * so that repeating an import after a crash removes what the crash left.
   */
  static Name temporaryNameOf(Name name) {
    return Name.of(".fxfs-import-" + UUID.nameUUIDFromBytes(name.toBytes()));
  }

  static SortedMap<XattrName, byte[]> xattrsOf(Vfs vfs, long inode) {
    SortedMap<XattrName, byte[]> xattrs = new TreeMap<>();
    for (XattrName name : vfs.listXattrs(inode)) {
      byte[] value = vfs.getXattr(inode, name);
      if (value != null) {
        xattrs.put(name, value);
      }
    }
    return xattrs;
  }

  /** Whether mode, owner and extended attributes are the entry's. */
  boolean hasAttributes(Inode inode, TreeEntry entry) {
    Inode wanted = entry.inode();
    if (inode.uid() != wanted.uid()
        || inode.gid() != wanted.gid()
        || (inode.permissions() != wanted.permissions() && inode.type() != FileType.SYMLINK)) {
      return false;
    }
    SortedMap<XattrName, byte[]> has = xattrsOf(vfs, inode.id());
    return has.size() == entry.xattrs().size()
        && has.entrySet().stream()
            .allMatch(x -> Arrays.equals(x.getValue(), entry.xattrs().get(x.getKey())));
  }

  /** Gives an inode the entry's attributes, and removes all others, including inherited ACLs. */
  void setAttributes(long inode, TreeEntry entry) {
    for (XattrName name : vfs.listXattrs(inode)) {
      if (!entry.xattrs().containsKey(name)) {
        growingIfFull(() -> vfs.removeXattr(inode, name));
      }
    }
    entry.xattrs().forEach((name, value) -> setXattr(inode, name, value));
    change(inode, AttributeChange.copying(entry.inode()));
  }

  private void setXattr(long inode, XattrName name, byte[] value) {
    try {
      growingIfFull(() -> vfs.setXattr(inode, name, value, XattrMode.ANY));
    } catch (FxfsException e) {
      if (Problems.isFatal(e) || e.code() == ErrorCode.CORRUPT) {
        throw e;
      }
      refusedXattrs++;
    }
  }

  void setModifyTime(long inode, Timestamp time) {
    Inode present = vfs.getAttributes(inode);
    if (!present.modifyTime().equals(time) && !FlagRules.isProtected(present)) {
      change(inode, AttributeChange.NONE.withTimes(TimeChange.OMIT, TimeChange.to(time)));
    }
  }

  private void change(long inode, AttributeChange change) {
    growingIfFull(() -> vfs.setAttributes(inode, change));
    callbacks.inodeChanged(inode);
  }

  void unlink(long directory, Name name, Inode inode) {
    growingIfFull(
        () -> {
          if (inode.isDirectory()) {
            vfs.rmdir(directory, name);
          } else {
            vfs.unlink(directory, name);
          }
          return true;
        });
    callbacks.entryChanged(directory, name);
    callbacks.inodeChanged(inode.id());
  }

  /** Removes a path as {@code rm} does, and returns the number of names removed. Does not sync. */
  public long remove(byte[] path, boolean recursive) {
    try (VolumePath found = VolumePath.find(vfs, path, /* follow= */ false)) {
      Inode inode = found.inode();
      try {
        if (found.isRoot() || new String(path, ISO_8859_1).matches("(?s)(.*/)?\\.\\.?/*")) {
          throw new FxfsException(ErrorCode.INVALID, "the root, '.' and '..' cannot be removed");
        } else if (inode.isDirectory() && !recursive) {
          throw new FxfsException(
              ErrorCode.IS_DIRECTORY, "it is a directory; -r removes it with all that it holds");
        }
        long count =
            prune(TreePath.TOP, inode, (at, directory, each) -> true, each -> true, each -> {});
        unlink(found.directory(), found.name(), inode);
        return count + 1;
      } catch (FxfsException e) {
        throw e.in(Printable.of(path));
      }
    }
  }

  /**
   * Removes the entries below a directory that the filter selects, and returns their number. A
   * selected directory stays if anything in it stays.
   *
   * @param enters whether to look into a directory
   * @param left is given each directory that stays, as it was before
   */
  long prune(
      TreePath path,
      Inode top,
      RemovalFilter filter,
      Predicate<TreePath> enters,
      Consumer<Inode> left) {
    Deque<Level> levels = new ArrayDeque<>();
    long count = 0;
    try {
      if (top.isDirectory()) {
        levels.add(
            new Level(path, 0, top, new SortedListing(vfs, top.id()), /* toRemove= */ false));
      }
      while (!levels.isEmpty()) {
        Level level = levels.getLast();
        Name name = level.listing().next();
        long directory = level.inode().id();
        Inode inode = name == null ? null : vfs.lookup(directory, name);
        if (name == null) {
          count += leave(level, left) ? 1 : 0;
          release(levels);
        } else if (inode != null) {
          TreePath child = level.path().child(name);
          boolean remove = filter.test(child, directory, inode);
          if (inode.isDirectory() && enters.test(child)) {
            levels.add(
                new Level(child, directory, inode, new SortedListing(vfs, inode.id()), remove));
            if (inode.parent() != directory || inode.id() == top.id()) {
              throw FxfsException.corrupt(child + " is a second name of a directory");
            }
          } else {
            vfs.forget(inode.id(), 1);
            if (remove) {
              unlink(directory, name, inode);
              count++;
            }
          }
        }
      }
      return count;
    } finally {
      while (!levels.isEmpty()) {
        release(levels);
      }
    }
  }

  private boolean leave(Level level, Consumer<Inode> left) {
    boolean remove = level.toRemove() && vfs.getAttributes(level.inode().id()).sizeBytes() == 0;
    if (remove) {
      unlink(level.parent(), level.path().last(), level.inode());
    } else {
      left.accept(level.inode());
    }
    return remove;
  }

  private void release(Deque<Level> levels) {
    long id = levels.removeLast().inode().id();
    if (!levels.isEmpty()) {
      vfs.forget(id, 1);
    }
  }
}
