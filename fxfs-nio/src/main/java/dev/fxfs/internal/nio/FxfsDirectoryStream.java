package dev.fxfs.internal.nio;

import static java.util.Objects.requireNonNull;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.Inode;
import java.io.IOException;
import java.nio.channels.SeekableByteChannel;
import java.nio.file.ClosedDirectoryStreamException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.ProviderMismatchException;
import java.nio.file.SecureDirectoryStream;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.FileAttributeView;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Iterator;
import java.util.NoSuchElementException;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * An open directory, which stays the same one if it is moved. It is listed in batches, and an entry
 * that exists throughout appears once. Thread-safe.
 */
final class FxfsDirectoryStream implements SecureDirectoryStream<Path> {
  private static final int BATCH_ENTRIES = 256;

  private final FxfsPath path;
  private final long directory;
  private final Runnable forget;
  private final Filter<? super Path> filter;
  private final Deque<DirectoryEntry> batch = new ArrayDeque<>();
  private long cookie;
  private boolean iterated;
  private boolean ended;
  private volatile boolean closed;

  private FxfsDirectoryStream(
      FxfsPath path, long directory, Runnable forget, Filter<? super Path> filter) {
    this.path = path;
    this.directory = directory;
    this.forget = forget;
    this.filter = filter;
  }

  /**
   * Opens the directory at {@code location}.
   *
   * @param shown what the paths of its entries start with
   */
  static FxfsDirectoryStream open(
      FxfsPath location, FxfsPath shown, boolean follow, Filter<? super Path> filter)
      throws IOException {
    return location.call(
        walker -> {
          Inode inode = walker.toDirectory(location, follow);
          return location
              .getFileSystem()
              .opened(new FxfsDirectoryStream(shown, inode.id(), walker.keep(inode), filter));
        });
  }

  /** Inode ids are never reused, so a call that a close overtakes cannot reach another file. */
  long openInode() {
    if (closed) {
      throw new ClosedDirectoryStreamException();
    }
    return directory;
  }

  private FxfsPath locate(Path relative) {
    FxfsPath given = FxfsPath.of(relative);
    if (!given.getFileSystem().equals(path.getFileSystem())) {
      throw new ProviderMismatchException(relative + " is a path of another file system");
    }
    return given.in(this);
  }

  @Override
  public SecureDirectoryStream<Path> newDirectoryStream(Path child, LinkOption... options)
      throws IOException {
    return open(
        locate(child),
        FxfsPath.of(path.resolve(child)),
        FxfsPathWalker.follows(options),
        entry -> true);
  }

  @Override
  public SeekableByteChannel newByteChannel(
      Path file, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    return new FileOpener(options).open(locate(file), /* interruptible= */ true, attributes);
  }

  @Override
  public void deleteFile(Path file) throws IOException {
    delete(file, /* isDirectory= */ false);
  }

  @Override
  public void deleteDirectory(Path child) throws IOException {
    delete(child, /* isDirectory= */ true);
  }

  private void delete(Path child, boolean isDirectory) throws IOException {
    locate(child)
        .edit(
            (editor, at) -> {
              if (at.existing().isDirectory() != isDirectory) {
                throw isDirectory
                    ? new FxfsException(ErrorCode.NOT_DIRECTORY, "Not a directory")
                    : new FxfsException(ErrorCode.IS_DIRECTORY, "Is a directory");
              }
              editor.remove(at);
            });
  }

  @Override
  public void move(Path source, SecureDirectoryStream<Path> targetDirectory, Path target)
      throws IOException {
    if (!(requireNonNull(targetDirectory) instanceof FxfsDirectoryStream ours)) {
      throw new ProviderMismatchException();
    }
    new CopyOrMove(locate(source), ours.locate(target), StandardCopyOption.ATOMIC_MOVE).move();
  }

  @Override
  public <V extends FileAttributeView> @Nullable V getFileAttributeView(Class<V> type) {
    return getFileAttributeView(path.getFileSystem().getPath("."), type);
  }

  @Override
  public <V extends FileAttributeView> @Nullable V getFileAttributeView(
      Path file, Class<V> type, LinkOption... options) {
    return Files.getFileAttributeView(locate(file), type, options);
  }

  @Override
  public synchronized Iterator<Path> iterator() {
    if (closed || iterated) {
      throw new IllegalStateException(
          closed ? "Directory stream is closed" : "Iterator already obtained");
    }
    iterated = true;
    return new Iterator<>() {
      private @Nullable Path lookahead;

      @Override
      public synchronized boolean hasNext() {
        lookahead = lookahead == null ? nextAccepted() : lookahead;
        return lookahead != null;
      }

      @Override
      public synchronized Path next() {
        if (!hasNext()) {
          throw new NoSuchElementException();
        }
        Path next = requireNonNull(lookahead);
        lookahead = null;
        return next;
      }
    };
  }

  private @Nullable Path nextAccepted() {
    try {
      Path next;
      do {
        next = nextEntry();
      } while (next != null && !filter.accept(next));
      return next;
    } catch (IOException e) {
      throw new DirectoryIteratorException(e);
    }
  }

  private synchronized @Nullable Path nextEntry() throws IOException {
    FxfsFileSystem fileSystem = path.getFileSystem();
    if (!ended && !fileSystem.isOpen()) {
      // Ending without an error would look like a complete listing.
      throw new ClosedFileSystemException();
    }
    if (closed || ended) {
      return null;
    }
    if (batch.isEmpty()) {
      batch.addAll(path.call(walker -> fileSystem.vfs().list(directory, cookie, BATCH_ENTRIES)));
    }
    DirectoryEntry entry = batch.poll();
    if (entry == null) {
      ended = true;
      return null;
    }
    cookie = entry.cookie();
    return path.child(entry.name());
  }

  @Override
  public synchronized void close() throws IOException {
    if (closed) {
      return;
    }
    closed = true;
    try {
      forget.run();
    } catch (FxfsException e) {
      throw ExceptionMapper.of(e, path, null);
    } finally {
      path.getFileSystem().closed(this);
    }
  }
}
