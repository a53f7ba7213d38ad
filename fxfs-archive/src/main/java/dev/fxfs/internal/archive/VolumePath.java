package dev.fxfs.internal.archive;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** A path that a user typed, followed from a volume's root. It holds the inodes on its way. */
public final class VolumePath implements AutoCloseable {
  /** Linux's own limit. */
  static final int MAX_SYMLINKS = 40;

  private static final Pattern ESCAPE = Pattern.compile("\\\\x(\\p{XDigit}{2})");

  /** Makes a directory that is missing, and returns a reference to it. */
  interface Maker {
    Inode make(long directory, Name name);
  }

  private final Vfs vfs;
  private final List<Inode> inodes = new ArrayList<>();
  private final List<Name> names = new ArrayList<>();

  private VolumePath(Vfs vfs) {
    this.vfs = vfs;
    inodes.add(vfs.getAttributes(Vfs.ROOT));
  }

  /**
   * Symlinks are followed within the volume, the last only if {@code follow}. A name that does not
   * exist is tried again with each {@code \xNN} as that byte, which is how names are printed.
   */
  public static VolumePath find(Vfs vfs, byte[] path, boolean follow) {
    return find(
        vfs,
        path,
        follow,
        (directory, name) -> {
          throw new FxfsException(
              ErrorCode.NOT_FOUND, "no such file; PATH counts from the volume's own root");
        });
  }

  static VolumePath find(Vfs vfs, byte[] path, boolean follow, Maker maker) {
    VolumePath found = new VolumePath(vfs);
    try {
      found.walk(partsOf(path), follow, maker);
      if (path.length > 0
          && path[path.length - 1] == '/'
          && !found.inode().isDirectory()
          && found.inode().type() != FileType.SYMLINK) {
        throw new FxfsException(
            ErrorCode.NOT_DIRECTORY, "it ends with a slash, but is not a directory");
      }
      return found;
    } catch (FxfsException e) {
      found.close();
      throw e.in(Printable.of(path));
    }
  }

  static List<String> partsOf(byte[] path) {
    return Stream.of(new String(path, ISO_8859_1).split("/", -1))
        .filter(part -> !part.isEmpty() && !part.equals("."))
        .toList();
  }

  private void walk(List<String> parts, boolean follow, Maker maker) {
    Deque<String> rest = new ArrayDeque<>(parts);
    int symlinks = 0;
    while (!rest.isEmpty()) {
      String part = rest.remove();
      if (!inode().isDirectory()) {
        throw new FxfsException(ErrorCode.NOT_DIRECTORY, "a part of it is not a directory");
      } else if (part.equals("..")) {
        backTo(Math.max(0, names.size() - 1));
        continue;
      }
      descend(part, maker);
      if (inode().type() == FileType.SYMLINK && (follow || !rest.isEmpty())) {
        if (++symlinks > MAX_SYMLINKS) {
          throw new FxfsException(ErrorCode.INVALID, "too many levels of symlinks");
        }
        byte[] target = vfs.readLink(inode().id());
        backTo(target[0] == '/' ? 0 : names.size() - 1);
        new ArrayDeque<>(partsOf(target)).descendingIterator().forEachRemaining(rest::addFirst);
      }
    }
  }

  private void descend(String part, Maker maker) {
    long directory = inode().id();
    String unescaped =
        ESCAPE
            .matcher(part)
            .replaceAll(
                escape ->
                    Matcher.quoteReplacement(
                        Character.toString(Integer.parseInt(escape.group(1), 16))));
    String last = part;
    for (String spelling : List.of(part, unescaped).stream().distinct().toList()) {
      if (spelling.length() <= Name.MAX_BYTES && spelling.matches("(?!\\.\\.?\\z)[^/\\x00]+")) {
        last = spelling;
        Name name = Name.of(spelling.getBytes(ISO_8859_1));
        Inode found = vfs.lookup(directory, name);
        if (found != null) {
          inodes.add(found);
          names.add(name);
          return;
        }
      }
    }
    Name name = Name.of(last.getBytes(ISO_8859_1));
    inodes.add(maker.make(directory, name));
    names.add(name);
  }

  private void backTo(int depth) {
    while (names.size() > depth) {
      vfs.forget(inodes.remove(names.size()).id(), 1);
      names.remove(names.size() - 1);
    }
  }

  public Inode inode() {
    return inodes.get(names.size());
  }

  boolean isRoot() {
    return names.isEmpty();
  }

  /** The last name, of a path that is not the root. */
  public Name name() {
    return names.get(names.size() - 1);
  }

  long directory() {
    return inodes.get(names.size() - 1).id();
  }

  /** From the volume's root, and without symlinks. */
  TreePath path() {
    return new TreePath(List.copyOf(names));
  }

  @Override
  public void close() {
    backTo(0);
  }
}
