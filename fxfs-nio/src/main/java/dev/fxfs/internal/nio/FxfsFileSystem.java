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
import dev.fxfs.internal.store.volume.VolumeLease;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.FileStore;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.nio.file.PathMatcher;
import java.nio.file.ProviderMismatchException;
import java.nio.file.ReadOnlyFileSystemException;
import java.nio.file.StandardWatchEventKinds;
import java.nio.file.WatchService;
import java.nio.file.attribute.UserPrincipalLookupService;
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
  private final VolumeAddress address;
  private final VolumeLease lease;
  private final boolean readOnly;
  private final LocalBackend backend;
  private final Vfs vfs;
  private final CloseBarrier barrier = new CloseBarrier();
  private final DirectoryCache directoryCache = new DirectoryCache();
  private final WatchRegistry watches = new WatchRegistry();
  private final OpenFileTable openFiles = new OpenFileTable();
  private final FileStore store = new FxfsFileStore(this);

  /** The channels, directory streams and watch services, which close with the file system. */
  private final Set<Closeable> resources = ConcurrentHashMap.newKeySet();

  /** The work of one call. */
  interface Call<T> {
    T run(FxfsPathWalker walker) throws IOException;
  }

  /** The work of one call that has no result. */
  interface Change {
    void run(FxfsPathWalker walker) throws IOException;
  }

  FxfsFileSystem(
      FxfsProvider provider,
      OpenImage image,
      VolumeAddress address,
      VolumeLease lease,
      boolean readOnly) {
    this.provider = provider;
    this.image = image;
    this.address = address;
    this.lease = lease;
    this.readOnly = readOnly;
    // Unlike a kernel, this client has dropped its references by the time a delete returns.
    backend = new LocalBackend(lease.volume(), Duration.ZERO);
    backend.observeWith(image.history());
    vfs = new Vfs(backend, Clock.systemUTC());
  }

  static FxfsFileSystem of(FileSystem fileSystem) {
    if (!(requireNonNull(fileSystem) instanceof FxfsFileSystem ours)) {
      throw new ProviderMismatchException("the file system is not in an Fxfs image");
    }
    return ours;
  }

  /** Runs work while the file system stays open. A failure names the paths. */
  @CanIgnoreReturnValue
  <T> T call(Path path, @Nullable Path other, Call<T> work) throws IOException {
    if (!barrier.enter()) {
      throw new ClosedFileSystemException();
    }
    try (FxfsPathWalker walker = new FxfsPathWalker(vfs, directoryCache)) {
      return work.run(walker);
    } catch (FxfsException e) {
      throw ExceptionMapper.of(e, path, other);
    } finally {
      barrier.leave();
    }
  }

  /** Like {@link #call}, for work that writes. */
  void change(Path path, @Nullable Path other, Change work) throws IOException {
    call(
        path,
        other,
        walker -> {
          checkWritable();
          work.run(walker);
          return true;
        });
  }

  /** Changes the attributes of the inode at a path, and tells the watch keys of its directory. */
  void modify(FxfsPath path, boolean follow, LongConsumer work) throws IOException {
    change(
        path,
        null,
        walker -> {
          ResolvedPath resolved = walker.to(path, follow);
          work.accept(resolved.existing().id());
          watches.post(resolved.entry(), StandardWatchEventKinds.ENTRY_MODIFY);
        });
  }

  void checkWritable() {
    if (readOnly) {
      throw new ReadOnlyFileSystemException();
    }
  }

  /** Registers a resource. Use it within a {@link #call}, so that none is added after closing. */
  <T extends Closeable> T opened(T resource) {
    resources.add(resource);
    return resource;
  }

  /** Must be the last step of closing a resource, since the file system stops waiting for it. */
  void closed(Closeable resource) {
    resources.remove(resource);
  }

  OpenImage image() {
    return image;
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

  VolumeAddress address() {
    return address;
  }

  DirectoryCache directoryCache() {
    return directoryCache;
  }

  WatchRegistry watches() {
    return watches;
  }

  OpenFileTable openFiles() {
    return openFiles;
  }

  FileStore store() {
    return store;
  }

  @Override
  public FxfsProvider provider() {
    return provider;
  }

  /** Returns once all changes are durable. */
  @Override
  public synchronized void close() throws IOException {
    if (!barrier.close()) {
      return;
    }
    List<Closeable> steps = new ArrayList<>(resources);
    steps.addAll(
        List.of(
            backend::close,
            image::noteDurable,
            lease::close,
            () -> image.closed(address),
            image::release));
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
                  ? ExceptionMapper.ofImage(ours, address.image())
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
    return barrier.isOpen();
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
    return getPath("/").call(walker -> opened(new FxfsWatchService(this)));
  }

  @Override
  public String toString() {
    return address.uriOf("/").toString();
  }
}
