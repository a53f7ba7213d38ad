package dev.fxfs.internal.nio;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.CloseBarrier;
import dev.fxfs.internal.posix.DirectoryCache;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.ResolvedPath;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.volume.Lease;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.FileStore;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.nio.file.PathMatcher;
import java.nio.file.ReadOnlyFileSystemException;
import java.nio.file.StandardWatchEventKinds;
import java.nio.file.WatchService;
import java.nio.file.attribute.UserPrincipalLookupService;
import java.nio.file.spi.FileSystemProvider;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.LongConsumer;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** One volume or snapshot of an image. Thread-safe. */
final class FxfsFileSystem extends FileSystem {
  private final FxfsProvider provider;
  private final OpenImage image;
  private final Address address;
  private final Lease lease;
  private final boolean readOnly;
  private final LocalBackend backend;
  private final Vfs vfs;
  private final CloseBarrier gate = new CloseBarrier();
  private final DirectoryCache directoryCache = new DirectoryCache();
  private final Watches watches = new Watches();
  private final OpenFiles openFiles = new OpenFiles();
  private final FileStore store = new VolumeStore(this);

  /** The channels, directory streams and watch services, which close with the file system. */
  private final Set<Closeable> resources = ConcurrentHashMap.newKeySet();

  /** The work of one call. */
  interface Call<T> {
    T run(Walk walk) throws IOException;
  }

  /** The work of one call that has no result. */
  interface Change {
    void run(Walk walk) throws IOException;
  }

  FxfsFileSystem(
      FxfsProvider provider, OpenImage image, Address address, Lease lease, boolean readOnly) {
    this.provider = provider;
    this.image = image;
    this.address = address;
    this.lease = lease;
    this.readOnly = readOnly;
    // Unlike a kernel, this client has dropped its references when a delete returns.
    backend = new LocalBackend(lease.volume(), Duration.ZERO);
    vfs = new Vfs(backend, Clock.systemUTC());
  }

  /** Runs work while the file system stays open. A failure names the path. */
  @CanIgnoreReturnValue
  <T> T call(Path path, Call<T> work) throws IOException {
    return call(path, null, work);
  }

  @CanIgnoreReturnValue
  <T> T call(Path path, @Nullable Path other, Call<T> work) throws IOException {
    if (!gate.enter()) {
      throw new ClosedFileSystemException();
    }
    try (Walk walk = new Walk(vfs, directoryCache)) {
      return work.run(walk);
    } catch (FxfsException e) {
      throw Failures.of(e, path, other);
    } finally {
      gate.leave();
    }
  }

  /** Like {@link #call}, for work that writes. */
  void change(Path path, @Nullable Path other, Change work) throws IOException {
    call(
        path,
        other,
        walk -> {
          checkWritable();
          work.run(walk);
          return true;
        });
  }

  /** Changes the attributes of the inode at a path, and tells the watch keys of its directory. */
  void modify(FxfsPath path, boolean follow, LongConsumer work) throws IOException {
    change(
        path,
        null,
        walk -> {
          ResolvedPath place = walk.to(path, follow);
          work.accept(place.existing().id());
          watches.post(place.entry(), StandardWatchEventKinds.ENTRY_MODIFY);
        });
  }

  void checkWritable() {
    if (readOnly) {
      throw new ReadOnlyFileSystemException();
    }
  }

  /** Called within a {@link #call}, so that no resource is added after the close. */
  <T extends Closeable> T opened(T resource) {
    resources.add(resource);
    return resource;
  }

  /** A resource's last step, since the file system waits only for those that it knows. */
  void closed(Closeable resource) {
    resources.remove(resource);
  }

  Vfs vfs() {
    return vfs;
  }

  Blobs blobs() {
    return new Blobs(lease.volume());
  }

  Owner owner() {
    return image.owner();
  }

  Address address() {
    return address;
  }

  DirectoryCache directoryCache() {
    return directoryCache;
  }

  Watches watches() {
    return watches;
  }

  OpenFiles openFiles() {
    return openFiles;
  }

  FileStore store() {
    return store;
  }

  @Override
  public FileSystemProvider provider() {
    return provider;
  }

  /** Returns once all changes are durable. */
  @Override
  public synchronized void close() throws IOException {
    if (!gate.close()) {
      return;
    }
    List<Closeable> steps = new ArrayList<>(resources);
    steps.addAll(
        List.of(backend::close, lease::close, () -> image.closed(address), image::release));
    IOException first = null;
    for (Closeable step : steps) {
      try {
        step.close();
      } catch (IOException | FxfsException e) {
        if (first != null) {
          first.addSuppressed(e);
        } else {
          first =
              e instanceof FxfsException ours
                  ? Failures.ofImage(ours, address.image())
                  : (IOException) e;
        }
      }
    }
    if (first != null) {
      throw first;
    }
  }

  @Override
  public boolean isOpen() {
    return gate.isOpen();
  }

  @Override
  public boolean isReadOnly() {
    return readOnly;
  }

  @Override
  public String getSeparator() {
    return "/";
  }

  @Override
  public Iterable<Path> getRootDirectories() {
    return List.of(getPath("/"));
  }

  @Override
  public Iterable<FileStore> getFileStores() {
    return List.of(store);
  }

  @Override
  public Set<String> supportedFileAttributeViews() {
    return NamedAttributes.VIEWS;
  }

  @Override
  public FxfsPath getPath(String first, String... more) {
    StringBuilder text = new StringBuilder(first);
    for (String part : more) {
      text.append(text.isEmpty() ? "" : "/").append(requireNonNull(part));
    }
    return FxfsPath.parse(this, text.toString());
  }

  @Override
  public PathMatcher getPathMatcher(String syntaxAndPattern) {
    Pattern pattern = Glob.compile(syntaxAndPattern);
    return path -> pattern.matcher(path.toString()).matches();
  }

  @Override
  public UserPrincipalLookupService getUserPrincipalLookupService() {
    return new Principals();
  }

  @Override
  public WatchService newWatchService() throws IOException {
    return call(getPath("/"), walk -> opened(new Watcher(this)));
  }

  @Override
  public String toString() {
    return address.uriOf("/").toString();
  }
}
