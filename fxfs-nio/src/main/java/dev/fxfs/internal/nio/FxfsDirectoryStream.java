package dev.fxfs.internal.nio;

import static java.util.Objects.requireNonNull;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import java.io.IOException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Iterator;
import java.util.NoSuchElementException;
import org.jspecify.annotations.Nullable;

/** Lists a directory in batches. An entry that exists throughout appears once. Thread-safe. */
final class FxfsDirectoryStream implements DirectoryStream<Path> {
  private static final int BATCH_ENTRIES = 256;

  private final FxfsPath path;
  private final long directory;
  private final Runnable forget;
  private final Filter<? super Path> filter;
  private final Deque<DirectoryEntry> batch = new ArrayDeque<>();
  private long cookie;
  private boolean iterated;
  private boolean ended;
  private boolean closed;

  FxfsDirectoryStream(FxfsPath path, long directory, Runnable forget, Filter<? super Path> filter) {
    this.path = path;
    this.directory = directory;
    this.forget = forget;
    this.filter = filter;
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
