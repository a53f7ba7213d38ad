package dev.fxfs.internal.nio;

import static java.util.Objects.requireNonNull;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.store.engine.Engine;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.URI;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileChannel;
import java.nio.channels.SeekableByteChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.AccessMode;
import java.nio.file.CopyOption;
import java.nio.file.DirectoryStream;
import java.nio.file.FileStore;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemException;
import java.nio.file.FileSystemNotFoundException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotLinkException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributeView;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.FileAttributeView;
import java.nio.file.attribute.FileOwnerAttributeView;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.UserDefinedFileAttributeView;
import java.nio.file.spi.FileSystemProvider;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ExecutorService;
import org.jspecify.annotations.Nullable;

/** The provider for the scheme {@code fxfs}, which the JDK finds as a service. Thread-safe. */
public final class FxfsProvider extends FileSystemProvider {
  private final CrossProviderReplacement replacement = new CrossProviderReplacement();
  private final ExecutorService asynchronousWork = FxfsAsynchronousChannel.newDefaultExecutor();

  @Override
  public String getScheme() {
    return VolumeAddress.SCHEME;
  }

  @Override
  public FileSystem newFileSystem(URI uri, Map<String, ?> options) throws IOException {
    return open(VolumeAddress.of(uri), options);
  }

  /**
   * Throws UnsupportedOperationException for other files, so that the JDK asks the next provider.
   */
  @Override
  public FileSystem newFileSystem(Path image, Map<String, ?> options) throws IOException {
    ImageLocation location = new ImageLocation.OnHost(image);
    try {
      if (!image.getFileSystem().equals(FileSystems.getDefault())
          || !(Files.exists(image)
              ? ImageRegistry.recognizes(image)
              : options.containsKey("createSize"))) {
        throw new UnsupportedOperationException(image + " is not an Fxfs image");
      }
    } catch (FxfsException e) {
      throw ExceptionMapper.ofImage(e, location);
    }
    return open(new VolumeAddress(location, Engine.DEFAULT_VOLUME, null), options);
  }

  private FileSystem open(VolumeAddress named, Map<String, ?> options) throws IOException {
    VolumeAddress address = FileSystemOptions.addressOf(named, options);
    FileSystemOptions settings = FileSystemOptions.of(address, options);
    try {
      return ImageRegistry.acquire(address.image(), settings)
          .newFileSystem(this, address, settings);
    } catch (FxfsException e) {
      throw ExceptionMapper.ofImage(e, address.image());
    }
  }

  @Override
  public FileSystem getFileSystem(URI uri) {
    FileSystem found = ImageRegistry.find(VolumeAddress.of(uri));
    if (found == null) {
      throw new FileSystemNotFoundException(uri.toString());
    }
    return found;
  }

  @Override
  public Path getPath(URI uri) {
    return getFileSystem(uri).getPath(VolumeAddress.pathOf(uri));
  }

  /** The streams of {@link Files} use this channel, and like the JDK's they ignore interrupts. */
  @Override
  public SeekableByteChannel newByteChannel(
      Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    return new FileOpener(options).open(FxfsPath.of(path), /* interruptible= */ false, attributes);
  }

  @Override
  public InputStream newInputStream(Path path, OpenOption... options) throws IOException {
    InputStream in = super.newInputStream(path, options);
    return JdkCaller.find() == JdkCaller.MOVE ? new MoveSourceStream(in) : in;
  }

  @Override
  public OutputStream newOutputStream(Path path, OpenOption... options) throws IOException {
    return replacement.isPending() && replacement.take(path, JdkCaller.find())
        ? CrossProviderReplacement.newOutputStream(FxfsPath.of(path))
        : super.newOutputStream(path, options);
  }

  @Override
  public FileChannel newFileChannel(
      Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    return new FileOpener(options).open(FxfsPath.of(path), /* interruptible= */ true, attributes);
  }

  @Override
  public AsynchronousFileChannel newAsynchronousFileChannel(
      Path path,
      Set<? extends OpenOption> options,
      @Nullable ExecutorService executor,
      FileAttribute<?>... attributes)
      throws IOException {
    return new FxfsAsynchronousChannel(
        FxfsPath.of(path),
        new FileOpener(options),
        executor == null ? asynchronousWork : executor,
        attributes);
  }

  @Override
  public DirectoryStream<Path> newDirectoryStream(
      Path directory, DirectoryStream.Filter<? super Path> filter) throws IOException {
    requireNonNull(filter);
    FxfsPath path = FxfsPath.of(directory);
    return FxfsDirectoryStream.open(path, path, /* follow= */ true, filter);
  }

  @Override
  public void createDirectory(Path directory, FileAttribute<?>... attributes) throws IOException {
    int mode = InodeAttributes.initialMode(0777, attributes);
    boolean replace = replacement.isPending() && replacement.take(directory, JdkCaller.find());
    FxfsPath.of(directory)
        .edit((editor, at) -> editor.create(at, replace, FileType.DIRECTORY, mode, 0));
  }

  @Override
  public void createSymbolicLink(Path link, Path target, FileAttribute<?>... attributes)
      throws IOException {
    if (attributes.length > 0) {
      throw new UnsupportedOperationException("a symbolic link has no initial attributes");
    }
    byte[] bytes = NameCodec.encode(FxfsPath.of(target).toString());
    FxfsPath.of(link).edit((editor, at) -> editor.symlink(at, /* replace= */ false, bytes));
  }

  @Override
  public void createLink(Path link, Path existing) throws IOException {
    FxfsPath path = FxfsPath.of(link);
    FxfsPath old = FxfsPath.of(existing);
    FxfsFileSystem fileSystem = path.getFileSystem();
    if (!fileSystem.equals(old.getFileSystem())) {
      throw new FileSystemException(link.toString(), old.toString(), "Invalid cross-device link");
    }
    fileSystem.change(
        old,
        path,
        walker -> {
          Inode inode = walker.to(old, /* follow= */ false).existing();
          new NamespaceEditor(fileSystem, walker).link(walker.to(path, /* follow= */ false), inode);
        });
  }

  @Override
  public void delete(Path path) throws IOException {
    FxfsPath.of(path).edit(NamespaceEditor::remove);
  }

  @Override
  public boolean deleteIfExists(Path path) throws IOException {
    JdkCaller caller = JdkCaller.find();
    try {
      return caller == JdkCaller.OTHER
          ? super.deleteIfExists(path)
          : replacement.postponeDeletion(FxfsPath.of(path), caller);
    } catch (NoSuchFileException noParent) {
      return false;
    }
  }

  @Override
  public Path readSymbolicLink(Path link) throws IOException {
    FxfsPath path = FxfsPath.of(link);
    FxfsFileSystem fileSystem = path.getFileSystem();
    return path.call(
        walker -> {
          Inode inode = walker.to(path, /* follow= */ false).existing();
          if (inode.type() != FileType.SYMLINK) {
            throw new NotLinkException(path.toString());
          }
          return fileSystem.getPath(NameCodec.decode(fileSystem.vfs().readLink(inode.id())));
        });
  }

  @Override
  public void copy(Path source, Path target, CopyOption... options) throws IOException {
    new CopyOrMove(source, target, options).copy();
  }

  @Override
  public void move(Path source, Path target, CopyOption... options) throws IOException {
    new CopyOrMove(source, target, options).move();
  }

  @Override
  public boolean isSameFile(Path path, Path other) throws IOException {
    return FxfsPath.of(path).equals(requireNonNull(other))
        || (other instanceof FxfsPath && stat(path).fileKey().equals(stat(other).fileKey()));
  }

  @Override
  public boolean isHidden(Path path) {
    Path name = FxfsPath.of(path).getFileName();
    return name != null && name.toString().startsWith(".");
  }

  @Override
  public FileStore getFileStore(Path path) throws IOException {
    checkAccess(path);
    return FxfsPath.of(path).getFileSystem().store();
  }

  /** Answers as for root, since whoever can open the image can change all of it. */
  @Override
  public void checkAccess(Path path, AccessMode... modes) throws IOException {
    List<AccessMode> wanted = List.of(modes);
    Inode inode = stat(path).inode();
    if (wanted.contains(AccessMode.WRITE)
        && FxfsPath.of(path).getFileSystem().store().isReadOnly()) {
      throw new AccessDeniedException(path.toString(), null, "Read-only file system");
    }
    if (wanted.contains(AccessMode.EXECUTE)
        && !inode.isDirectory()
        && (inode.permissions() & 0111) == 0) {
      throw new AccessDeniedException(path.toString());
    }
  }

  @Override
  public <V extends FileAttributeView> @Nullable V getFileAttributeView(
      Path given, Class<V> type, LinkOption... options) {
    FxfsPath path = FxfsPath.of(given);
    boolean follow = FxfsPathWalker.follows(options);
    if (type == UserDefinedFileAttributeView.class) {
      return type.cast(new UserXattrView(path, follow));
    }
    String name =
        Map.<Class<?>, String>of(
                BasicFileAttributeView.class, "basic",
                FileOwnerAttributeView.class, "owner",
                PosixFileAttributeView.class, "posix")
            .get(type);
    return name == null ? null : type.cast(new PosixView(name, path, follow));
  }

  @Override
  public <A extends BasicFileAttributes> A readAttributes(
      Path path, Class<A> type, LinkOption... options) throws IOException {
    if (!type.isAssignableFrom(PosixFileAttributes.class)) {
      throw new UnsupportedOperationException(
          type.getName() + " is not supported, since an image stores the attributes of Linux");
    }
    return type.cast(stat(path, options));
  }

  @Override
  public Map<String, Object> readAttributes(Path path, String attributes, LinkOption... options)
      throws IOException {
    return new NamedAttributes(FxfsPath.of(path), attributes, FxfsPathWalker.follows(options))
        .read();
  }

  @Override
  public void setAttribute(Path path, String attribute, Object value, LinkOption... options)
      throws IOException {
    new NamedAttributes(FxfsPath.of(path), attribute, FxfsPathWalker.follows(options)).set(value);
  }

  private static InodeAttributes stat(Path path, LinkOption... options) throws IOException {
    return new PosixView("posix", FxfsPath.of(path), FxfsPathWalker.follows(options))
        .readAttributes();
  }
}
