package dev.fxfs.internal.archive;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.posix.EntryKey;
import dev.fxfs.internal.posix.PathWalker;
import dev.fxfs.internal.posix.ResolvedPath;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A path that a user typed, resolved from a volume's root. Holds its inodes until it is closed. */
public final class VolumePath extends PathWalker {
  private static final Pattern ESCAPE = Pattern.compile("\\\\x(\\p{XDigit}{2})");

  /** Creates a missing directory, and returns it with a reference. */
  interface DirectoryCreator {
    Inode create(long directory, Name name);
  }

  private final DirectoryCreator creator;
  private final ResolvedPath resolved;

  /**
   * Symlinks are followed within the volume, the last only if {@code follow}. A name that does not
   * exist is tried again with each {@code \xNN} as that byte, which is how names are printed.
   */
  public static VolumePath find(Vfs vfs, byte[] path, boolean follow) {
    return new VolumePath(
        vfs,
        path,
        follow,
        (directory, name) -> {
          throw new FxfsException(
              ErrorCode.NOT_FOUND, "no such file; PATH counts from the volume's own root");
        });
  }

  /** Like {@link #find}, but creates the directories that are missing. */
  VolumePath(Vfs vfs, byte[] path, boolean follow, DirectoryCreator creator) {
    super(vfs, null);
    this.creator = creator;
    try {
      resolved = resolve(splitWithoutDots(path), follow ? Follow.ALL : Follow.ALL_BUT_LAST);
      if (path.length > 0
          && path[path.length - 1] == '/'
          && !inode().isDirectory()
          && inode().type() != FileType.SYMLINK) {
        throw new FxfsException(
            ErrorCode.NOT_DIRECTORY, "it ends with a slash, but is not a directory");
      }
    } catch (FxfsException e) {
      close();
      throw e.in(Printable.of(path));
    }
  }

  static List<byte[]> splitWithoutDots(byte[] path) {
    List<byte[]> components = split(path);
    components.removeIf(PathWalker::isDot);
    return components;
  }

  @Override
  protected List<byte[]> splitTarget(byte[] target) {
    return splitWithoutDots(target);
  }

  @Override
  protected Name nameOf(long directory, byte[] component) {
    byte[] unescaped =
        ESCAPE
            .matcher(new String(component, ISO_8859_1))
            .replaceAll(
                escape ->
                    Matcher.quoteReplacement(
                        Character.toString(Integer.parseInt(escape.group(1), 16))))
            .getBytes(ISO_8859_1);
    boolean isLiteral =
        unescaped.length == component.length
            || !Name.isValid(unescaped)
            || (Name.isValid(component)
                && super.lookup(new EntryKey(directory, Name.of(component))) != null);
    return Name.of(isLiteral ? component : unescaped);
  }

  @Override
  protected Inode lookup(EntryKey entry) {
    Inode found = super.lookup(entry);
    return found != null ? found : hold(creator.create(entry.directory(), entry.name()));
  }

  @Override
  protected FxfsException notDirectory() {
    return new FxfsException(ErrorCode.NOT_DIRECTORY, "a part of it is not a directory");
  }

  @Override
  public FxfsException tooManySymlinks() {
    return new FxfsException(ErrorCode.INVALID, "too many levels of symlinks");
  }

  public Inode inode() {
    return resolved.existing();
  }

  boolean isRoot() {
    return resolved.realNames().isEmpty();
  }

  /** The last name. The path must not be the root. */
  public Name name() {
    return path().last();
  }

  /** The directory that holds the last name. The path must not be the root. */
  long directory() {
    return resolved.directories().get(path().depth() - 1);
  }

  /** The path from the volume's root, without symlinks. */
  TreePath path() {
    return new TreePath(resolved.realNames());
  }
}
