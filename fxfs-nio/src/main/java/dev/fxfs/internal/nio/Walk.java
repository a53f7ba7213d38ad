package dev.fxfs.internal.nio;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.nio.file.LinkOption;
import java.nio.file.NotDirectoryException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Follows paths for one call, and holds the inodes that it looks up until that call ends. */
final class Walk implements AutoCloseable {
  /** Linux's limit, which is how a loop is found. */
  private static final int MAX_SYMLINKS = 40;

  private final Vfs vfs;
  private final KnownDirectories known;
  private final List<Long> held = new ArrayList<>();

  Walk(Vfs vfs, KnownDirectories known) {
    this.vfs = vfs;
    this.known = known;
  }

  static boolean follows(LinkOption... options) {
    return !List.of(options).contains(NOFOLLOW_LINKS);
  }

  static FxfsException loop() {
    return new FxfsException(ErrorCode.TOO_MANY_LINKS, "Too many levels of symbolic links");
  }

  /** Only the last name may be missing, and only there does {@code follow} count. */
  Place to(FxfsPath path, boolean follow) {
    Place place = to(path, follow, known.table());
    // A closing dot leads to a directory that was passed through, and has to be held.
    return place.entry() == null && place.directories().size() > 1 ? to(path, follow, null) : place;
  }

  private Place to(FxfsPath path, boolean follow, KnownDirectories.@Nullable Table table) {
    Deque<String> rest = new ArrayDeque<>(path.names());
    List<Long> directories = new ArrayList<>(List.of(Vfs.ROOT));
    List<String> names = new ArrayList<>();
    int symlinks = 0;
    while (!rest.isEmpty()) {
      String text = rest.removeFirst();
      if (text.equals("..") && !names.isEmpty()) {
        directories.remove(directories.size() - 1);
        names.remove(names.size() - 1);
      }
      if (text.equals(".") || text.equals("..")) {
        continue;
      }
      Entry entry =
          new Entry(directories.get(directories.size() - 1), Name.of(NameCodec.encode(text)));
      Long passed = table == null || rest.isEmpty() ? null : table.find(entry);
      if (passed != null) {
        names.add(text);
        directories.add(passed);
        continue;
      }
      Inode inode = vfs.lookup(entry.directory(), entry.name());
      if (inode != null) {
        hold(inode);
      }
      if (inode != null && inode.type() == FileType.SYMLINK && (follow || !rest.isEmpty())) {
        if (++symlinks > MAX_SYMLINKS) {
          throw loop();
        }
        String target = NameCodec.decode(vfs.readLink(inode.id()));
        if (target.startsWith("/")) {
          directories.subList(1, directories.size()).clear();
          names.clear();
        }
        // A closing slash asks for a directory.
        List<String> parts = FxfsPath.split(target.endsWith("/") ? target + "." : target);
        for (int i = parts.size() - 1; i >= 0; i--) {
          rest.addFirst(parts.get(i));
        }
        continue;
      }
      names.add(text);
      Place place = new Place(entry, inode, directories, names);
      if (rest.isEmpty()) {
        return place;
      }
      if (!place.existing().isDirectory()) {
        throw new FxfsException(ErrorCode.NOT_DIRECTORY, "Not a directory");
      }
      directories.add(place.existing().id());
      if (table != null) {
        table.add(entry, place.existing().id());
      }
    }
    Inode last = vfs.getAttributes(directories.get(directories.size() - 1));
    return new Place(null, last, directories, names);
  }

  /** As {@link #to}, with the exception that the JDK has for what is not a directory. */
  Inode toDirectory(FxfsPath path) throws NotDirectoryException {
    try {
      Inode inode = to(path, /* follow= */ true).existing();
      if (inode.isDirectory()) {
        return inode;
      }
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.NOT_DIRECTORY) {
        throw e;
      }
    }
    throw new NotDirectoryException(path.toString());
  }

  /** Takes charge of the reference that {@link Vfs} has returned with an inode. */
  @CanIgnoreReturnValue
  Inode hold(Inode inode) {
    held.add(inode.id());
    return inode;
  }

  /** Hands the reference to an inode that was met on to the caller, who runs what is returned. */
  Runnable keep(Inode inode) {
    long id = inode.id();
    // The root is never looked up, and never deleted.
    return held.remove(Long.valueOf(id)) ? () -> vfs.forget(id, 1) : () -> {};
  }

  @Override
  public void close() {
    while (!held.isEmpty()) {
      vfs.forget(held.remove(held.size() - 1), 1);
    }
  }
}
