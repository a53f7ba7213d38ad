package dev.fxfs.internal.nio;

import static java.nio.file.StandardWatchEventKinds.ENTRY_CREATE;
import static java.nio.file.StandardWatchEventKinds.ENTRY_DELETE;
import static java.nio.file.StandardWatchEventKinds.ENTRY_MODIFY;
import static java.nio.file.StandardWatchEventKinds.OVERFLOW;
import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.file.ClosedWatchServiceException;
import java.nio.file.ProviderMismatchException;
import java.nio.file.WatchEvent;
import java.nio.file.WatchKey;
import java.nio.file.WatchService;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** A watch service. Thread-safe; its monitor is taken after a key's, never before. */
final class FxfsWatchService implements WatchService {
  private final FxfsFileSystem fileSystem;

  @GuardedBy("this")
  private final Map<Long, FxfsWatchKey> keys = new HashMap<>();

  @GuardedBy("this")
  private final Deque<WatchKey> signalled = new ArrayDeque<>();

  @GuardedBy("this")
  private boolean closed;

  FxfsWatchService(FxfsFileSystem fileSystem) {
    this.fileSystem = fileSystem;
  }

  WatchKey register(FxfsPath path, WatchEvent.Kind<?>[] events, WatchEvent.Modifier... modifiers)
      throws IOException {
    if (!path.getFileSystem().equals(fileSystem)) {
      throw new ProviderMismatchException("the watch service is another file system's");
    }
    Set<WatchEvent.Kind<?>> kinds = new HashSet<>(List.of(events));
    kinds.remove(OVERFLOW);
    if (!Set.of(ENTRY_CREATE, ENTRY_DELETE, ENTRY_MODIFY).containsAll(kinds)
        || !List.of(modifiers).isEmpty()) {
      throw new UnsupportedOperationException(
          "only the standard events exist, and no modifiers, since events come without polling");
    }
    if (kinds.isEmpty()) {
      throw new IllegalArgumentException("No events to register");
    }
    checkOpen();
    return path.call(
        walker -> {
          FxfsWatchKey key = keyFor(path, walker.toDirectory(path).id(), kinds);
          if (fileSystem.vfs().getAttributes(key.directory()).links() == 0) {
            key.expire();
          }
          return key;
        });
  }

  private synchronized FxfsWatchKey keyFor(
      FxfsPath path, long directory, Set<WatchEvent.Kind<?>> kinds) {
    checkOpen();
    FxfsWatchKey key = keys.get(directory);
    if (key == null || !key.isValid()) {
      key = new FxfsWatchKey(this, path, directory);
      keys.put(directory, key);
      fileSystem.watches().add(key);
    }
    key.watchFor(kinds);
    return key;
  }

  synchronized void enqueue(WatchKey key) {
    signalled.add(key);
    notifyAll();
  }

  synchronized void cancelled(FxfsWatchKey key) {
    keys.remove(key.directory(), key);
    fileSystem.watches().remove(key);
  }

  @Override
  public synchronized @Nullable WatchKey poll() {
    checkOpen();
    return signalled.poll();
  }

  @Override
  public synchronized @Nullable WatchKey poll(long timeout, TimeUnit unit)
      throws InterruptedException {
    long start = System.nanoTime();
    long limitNanos = unit.toNanos(timeout);
    for (long waited = 0;
        !closed && signalled.isEmpty() && waited < limitNanos;
        waited = System.nanoTime() - start) {
      TimeUnit.NANOSECONDS.timedWait(this, limitNanos - waited);
    }
    return poll();
  }

  @Override
  public synchronized WatchKey take() throws InterruptedException {
    while (!closed && signalled.isEmpty()) {
      wait();
    }
    return requireNonNull(poll());
  }

  @Override
  public synchronized void close() {
    closed = true;
    List.copyOf(keys.values()).forEach(FxfsWatchKey::cancel);
    signalled.clear();
    notifyAll();
    fileSystem.closed(this);
  }

  private synchronized void checkOpen() {
    if (closed) {
      throw new ClosedWatchServiceException();
    }
  }
}
