package dev.fxfs.internal.posix;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Resolves paths from the root of a {@link Vfs} as Linux does, and holds a reference to each inode
 * that it looks up until it is closed. A client whose paths mean something else in some detail
 * overrides a protected method. For one thread.
 */
public class PathWalker implements AutoCloseable {
  /** Linux's limit. A path that needs more symlinks is taken for a loop. */
  public static final int MAX_SYMLINKS = 40;

  private static final byte[] DOT = {'.'};
  private static final byte[] DOT_DOT = {'.', '.'};

  /** Which symlinks in a path are followed. */
  public enum Follow {
    NONE,
    ALL_BUT_LAST,
    ALL
  }

  protected final Vfs vfs;
  private final @Nullable DirectoryCache cache;
  private final List<Long> held = new ArrayList<>();

  public PathWalker(Vfs vfs, @Nullable DirectoryCache cache) {
    this.vfs = vfs;
    this.cache = cache;
  }

  /** The components of a path. A trailing slash requires a directory, and so becomes a dot. */
  public static List<byte[]> split(byte[] path) {
    List<byte[]> components = new ArrayList<>();
    int start = 0;
    for (int at = 0; at <= path.length; at++) {
      if (at == path.length || path[at] == '/') {
        if (at > start) {
          components.add(Arrays.copyOfRange(path, start, at));
        } else if (at == path.length) {
          components.add(DOT);
        }
        start = at + 1;
      }
    }
    return components;
  }

  public static boolean isDot(byte[] component) {
    return Arrays.equals(component, DOT);
  }

  public static boolean isDotDot(byte[] component) {
    return Arrays.equals(component, DOT_DOT);
  }

  /** Resolves a path, of which only the last name may be missing. */
  public final ResolvedPath resolve(List<byte[]> components, Follow follow) {
    return resolve(Vfs.ROOT, components, follow);
  }

  /** The same from a directory that the caller holds, as {@code openat} does. */
  public final ResolvedPath resolve(long start, List<byte[]> components, Follow follow) {
    ResolvedPath path = walk(start, components, follow, cache == null ? null : cache.table());
    if (path.entry() != null) {
      return path;
    }
    if (cache != null && !path.realNames().isEmpty()) {
      // The path ends at a directory that may have come from the cache, without a reference.
      path = walk(start, components, follow, null);
    }
    return path.entry() != null
        ? path
        : new ResolvedPath(
            null,
            vfs.getAttributes(last(path.directories())),
            path.directories(),
            path.realNames());
  }

  /** Resolves all but the last name of a path, following no symlink, and does not look that up. */
  public final EntryKey resolveParent(byte[] path) {
    List<byte[]> components = split(path);
    byte[] name = components.set(components.size() - 1, DOT);
    long directory = last(walk(Vfs.ROOT, components, Follow.NONE, null).directories());
    return new EntryKey(directory, nameOf(directory, name));
  }

  /** If the path ends in dot or dot-dot, the result has neither an entry nor an inode. */
  private ResolvedPath walk(
      long start, List<byte[]> components, Follow follow, DirectoryCache.@Nullable Table table) {
    Deque<byte[]> rest = new ArrayDeque<>(components);
    List<Long> directories = new ArrayList<>(List.of(start));
    List<Name> names = new ArrayList<>();
    int symlinks = 0;
    while (!rest.isEmpty()) {
      byte[] component = rest.removeFirst();
      if (isDotDot(component) && !names.isEmpty()) {
        directories.remove(directories.size() - 1);
        names.remove(names.size() - 1);
      } else if (isDotDot(component) && last(directories) != Vfs.ROOT) {
        directories.set(0, hold(vfs.lookupParent(last(directories))).id());
      }
      if (isDot(component) || isDotDot(component)) {
        continue;
      }
      EntryKey entry = new EntryKey(last(directories), nameOf(last(directories), component));
      Long cached = table == null || rest.isEmpty() ? null : table.find(entry);
      if (cached != null) {
        names.add(entry.name());
        directories.add(cached);
        continue;
      }
      Inode inode = lookup(entry);
      boolean follows = rest.isEmpty() ? follow == Follow.ALL : follow != Follow.NONE;
      if (inode != null && inode.type() == FileType.SYMLINK && follows) {
        if (++symlinks > MAX_SYMLINKS) {
          throw tooManySymlinks();
        }
        byte[] target = vfs.readLink(inode.id());
        if (target[0] == '/') {
          directories.clear();
          directories.add(Vfs.ROOT);
          names.clear();
        }
        new ArrayDeque<>(splitTarget(target)).descendingIterator().forEachRemaining(rest::addFirst);
        continue;
      }
      names.add(entry.name());
      ResolvedPath path = new ResolvedPath(entry, inode, directories, names);
      if (rest.isEmpty()) {
        return path;
      }
      if (!path.existing().isDirectory()) {
        throw notDirectory();
      }
      directories.add(path.existing().id());
      if (table != null) {
        table.add(entry, path.existing().id());
      }
    }
    return new ResolvedPath(null, null, directories, names);
  }

  private static long last(List<Long> ids) {
    return ids.get(ids.size() - 1);
  }

  /** The name that a component stands for in a directory. */
  protected Name nameOf(long directory, byte[] component) {
    return Name.of(component);
  }

  /** Returns the entry's inode, which this walker then holds, or null if there is no such entry. */
  protected @Nullable Inode lookup(EntryKey entry) {
    Inode inode = vfs.lookup(entry.directory(), entry.name());
    return inode == null ? null : hold(inode);
  }

  /** The components of a symlink's target. */
  protected List<byte[]> splitTarget(byte[] target) {
    return split(target);
  }

  protected FxfsException notDirectory() {
    return new FxfsException(ErrorCode.NOT_DIRECTORY, "Not a directory");
  }

  public FxfsException tooManySymlinks() {
    return new FxfsException(ErrorCode.TOO_MANY_LINKS, "Too many levels of symbolic links");
  }

  /** Takes over the reference that {@link Vfs} returned with an inode. */
  @CanIgnoreReturnValue
  public final Inode hold(Inode inode) {
    held.add(inode.id());
    return inode;
  }

  /** Passes the reference to a held inode on to the caller. Running the result drops it. */
  @CanIgnoreReturnValue
  public final Runnable keep(Inode inode) {
    long id = inode.id();
    // The root has no reference, since it is never looked up and never deleted.
    return held.remove(Long.valueOf(id)) ? () -> vfs.forget(id, 1) : () -> {};
  }

  @Override
  public final void close() {
    while (!held.isEmpty()) {
      vfs.forget(held.remove(held.size() - 1), 1);
    }
  }
}
