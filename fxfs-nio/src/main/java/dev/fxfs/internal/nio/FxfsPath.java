package dev.fxfs.internal.nio;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.posix.ResolvedPath;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Name;
import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.ProviderMismatchException;
import java.nio.file.WatchEvent;
import java.nio.file.WatchKey;
import java.nio.file.WatchService;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A path with the syntax of Unix. The working directory is the root. Immutable. */
final class FxfsPath implements Path {
  private final FxfsFileSystem fileSystem;
  private final boolean absolute;

  /** No name is empty. The root and the empty path have none, though the latter reports one. */
  private final List<String> names;

  /** Null in every path that a user gets. See {@link #in}. */
  private final @Nullable FxfsDirectoryStream directory;

  private FxfsPath(
      FxfsFileSystem fileSystem,
      boolean absolute,
      List<String> names,
      @Nullable FxfsDirectoryStream directory) {
    this.directory = directory;
    this.fileSystem = fileSystem;
    this.absolute = absolute;
    this.names = names;
  }

  static FxfsPath parse(FxfsFileSystem fileSystem, String text) {
    return new FxfsPath(fileSystem, text.startsWith("/"), split(NameCodec.canonical(text)), null);
  }

  private static List<String> split(String text) {
    List<String> names = new ArrayList<>(4);
    for (int start = 0; start < text.length(); ) {
      int slash = text.indexOf('/', start);
      int end = slash < 0 ? text.length() : slash;
      if (end > start) {
        names.add(text.substring(start, end));
      }
      start = end + 1;
    }
    return names;
  }

  static FxfsPath of(Path path) {
    if (requireNonNull(path) instanceof FxfsPath ours) {
      return ours;
    }
    throw new ProviderMismatchException();
  }

  /**
   * This path with an open directory as its working directory, wherever that has moved. No path
   * that is computed from the result inherits that.
   */
  FxfsPath in(FxfsDirectoryStream workingDirectory) {
    return new FxfsPath(fileSystem, absolute, names, workingDirectory);
  }

  /** The directory from which the components lead. */
  long start() {
    long workingDirectory = directory == null ? Vfs.ROOT : directory.openInode();
    return absolute ? Vfs.ROOT : workingDirectory;
  }

  List<byte[]> components() {
    List<byte[]> components = new ArrayList<>(names.size());
    for (String name : names) {
      components.add(NameCodec.encode(name));
    }
    return components;
  }

  /** Runs work while the file system stays open. A failure names this path. */
  @CanIgnoreReturnValue
  <T> T call(FxfsFileSystem.Call<T> work) throws IOException {
    return fileSystem.call(this, null, work);
  }

  /** Runs work that creates or removes this path's last name. */
  void edit(BiConsumer<NamespaceEditor, ResolvedPath> work) throws IOException {
    fileSystem.change(
        this,
        null,
        walker -> work.accept(new NamespaceEditor(fileSystem, walker), walker.to(this, false)));
  }

  FxfsPath child(Name name) {
    return followedBy(List.of(NameCodec.decode(name.toBytes())));
  }

  @Override
  public FxfsFileSystem getFileSystem() {
    return fileSystem;
  }

  @Override
  public boolean isAbsolute() {
    return absolute;
  }

  @Override
  public @Nullable Path getRoot() {
    return absolute ? with(true, List.of()) : null;
  }

  @Override
  public @Nullable Path getFileName() {
    return getNameCount() == 0 ? null : getName(getNameCount() - 1);
  }

  @Override
  public @Nullable Path getParent() {
    if (names.size() < (absolute ? 1 : 2)) {
      return null;
    }
    return with(absolute, names.subList(0, names.size() - 1));
  }

  @Override
  public int getNameCount() {
    return isEmpty() ? 1 : names.size();
  }

  @Override
  public Path getName(int index) {
    return subpath(index, index + 1);
  }

  @Override
  public Path subpath(int begin, int end) {
    if (begin < 0 || end <= begin || end > getNameCount()) {
      throw new IllegalArgumentException("'" + this + "' has no names " + begin + " to " + end);
    }
    return isEmpty() ? this : with(false, names.subList(begin, end));
  }

  @Override
  public boolean startsWith(Path other) {
    if (!(requireNonNull(other) instanceof FxfsPath start) || !mayContain(start)) {
      return false;
    }
    return absolute == start.absolute && names.subList(0, start.names.size()).equals(start.names);
  }

  @Override
  public boolean endsWith(Path other) {
    if (!(requireNonNull(other) instanceof FxfsPath end) || !mayContain(end)) {
      return false;
    }
    return end.absolute
        ? equals(end)
        : names.subList(names.size() - end.names.size(), names.size()).equals(end.names);
  }

  private boolean mayContain(FxfsPath part) {
    return fileSystem.equals(part.fileSystem)
        && part.names.size() <= names.size()
        && part.isEmpty() == isEmpty();
  }

  @Override
  public FxfsPath normalize() {
    List<String> kept = new ArrayList<>();
    for (String name : names) {
      if (name.equals("..") && !kept.isEmpty() && !kept.get(kept.size() - 1).equals("..")) {
        kept.remove(kept.size() - 1);
      } else if (!name.equals(".") && !(absolute && name.equals(".."))) {
        kept.add(name);
      }
    }
    return with(absolute, kept);
  }

  @Override
  public Path resolve(Path other) {
    FxfsPath rest = of(other);
    return rest.absolute ? rest : followedBy(rest.names);
  }

  @Override
  public Path relativize(Path other) {
    FxfsPath target = of(other);
    if (absolute != target.absolute) {
      throw new IllegalArgumentException("'other' is different type of Path");
    }
    if (isEmpty()) {
      return target;
    }
    List<String> from = normalize().names;
    List<String> to = target.normalize().names;
    int common = 0;
    while (common < Math.min(from.size(), to.size()) && from.get(common).equals(to.get(common))) {
      common++;
    }
    if (from.subList(common, from.size()).contains("..")) {
      throw new IllegalArgumentException("no relative path leads from " + this + " to " + other);
    }
    return with(false, Collections.nCopies(from.size() - common, ".."))
        .followedBy(to.subList(common, to.size()));
  }

  @Override
  public URI toUri() {
    return fileSystem.address().uriOf(toAbsolutePath().toString());
  }

  @Override
  public File toFile() {
    throw new UnsupportedOperationException(
        "a java.io.File can only name a file of the host, and " + this + " is in an image");
  }

  @Override
  public FxfsPath toAbsolutePath() {
    return with(true, names);
  }

  @Override
  public Path toRealPath(LinkOption... options) throws IOException {
    boolean follow = FxfsPathWalker.follows(options);
    return call(
        walker -> {
          ResolvedPath resolved = walker.to(this, follow);
          resolved.existing();
          Stream<String> real =
              resolved.realNames().stream().map(name -> NameCodec.decode(name.toBytes()));
          return with(true, follow ? real.toList() : withoutDots(walker));
        });
  }

  /** Keeps a dot-dot after a symlink, since it does not lead back to the link's directory. */
  private List<String> withoutDots(FxfsPathWalker walker) {
    List<String> kept = new ArrayList<>();
    for (String name : names) {
      if (name.equals("..") && kept.isEmpty()) {
        continue;
      }
      if (name.equals("..")
          && !kept.get(kept.size() - 1).equals("..")
          && walker.to(with(true, kept), false).existing().isDirectory()) {
        kept.remove(kept.size() - 1);
      } else if (!name.equals(".")) {
        kept.add(name);
      }
    }
    return kept;
  }

  @Override
  public WatchKey register(
      WatchService watcher, WatchEvent.Kind<?>[] events, WatchEvent.Modifier... modifiers)
      throws IOException {
    if (requireNonNull(watcher) instanceof FxfsWatchService ours) {
      return ours.register(this, events, modifiers);
    }
    throw new ProviderMismatchException();
  }

  @Override
  public int compareTo(Path other) {
    return Arrays.compareUnsigned(
        NameCodec.encode(toString()), NameCodec.encode(((FxfsPath) other).toString()));
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof FxfsPath path
        && fileSystem.equals(path.fileSystem)
        && absolute == path.absolute
        && names.equals(path.names);
  }

  @Override
  public int hashCode() {
    return names.hashCode() + (absolute ? 1 : 0);
  }

  @Override
  public String toString() {
    return (absolute ? "/" : "") + String.join("/", names);
  }

  private boolean isEmpty() {
    return !absolute && names.isEmpty();
  }

  private FxfsPath followedBy(List<String> more) {
    List<String> all = new ArrayList<>(names.size() + more.size());
    all.addAll(names);
    all.addAll(more);
    return with(absolute, all);
  }

  private FxfsPath with(boolean isAbsolute, List<String> newNames) {
    return new FxfsPath(fileSystem, isAbsolute, newNames, null);
  }
}
