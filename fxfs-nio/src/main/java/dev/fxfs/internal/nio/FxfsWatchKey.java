package dev.fxfs.internal.nio;

import static java.nio.file.StandardWatchEventKinds.OVERFLOW;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.posix.backend.Name;
import java.nio.file.Path;
import java.nio.file.WatchEvent;
import java.nio.file.WatchKey;
import java.nio.file.Watchable;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One directory's registration with one watch service. Thread-safe. */
final class FxfsWatchKey implements WatchKey {
  /** The JDK's limit. Further events become one OVERFLOW. */
  private static final int MAX_EVENTS = 512;

  private final FxfsWatchService watcher;
  private final FxfsPath path;
  private final long directory;
  private volatile Set<WatchEvent.Kind<?>> kinds = Set.of();
  private volatile boolean valid = true;

  @GuardedBy("this")
  private List<WatchEvent<?>> events = new ArrayList<>();

  @GuardedBy("this")
  private boolean signalled;

  private record Event<T>(WatchEvent.Kind<T> kind, @Nullable T context, int count)
      implements WatchEvent<T> {}

  FxfsWatchKey(FxfsWatchService watcher, FxfsPath path, long directory) {
    this.watcher = watcher;
    this.path = path;
    this.directory = directory;
  }

  long directory() {
    return directory;
  }

  void watchFor(Set<WatchEvent.Kind<?>> newKinds) {
    kinds = newKinds;
  }

  synchronized void post(WatchEvent.Kind<Path> kind, Name name) {
    if (!valid || !kinds.contains(kind)) {
      return;
    }
    if (events.size() < MAX_EVENTS) {
      add(kind, path.getFileSystem().getPath("").child(name));
    } else {
      add(OVERFLOW, null);
    }
    signal();
  }

  /** For a deleted directory. Queues the key, whose {@link #reset} then returns false. */
  void expire() {
    cancel();
    signal();
  }

  private synchronized <T> void add(WatchEvent.Kind<T> kind, @Nullable T context) {
    WatchEvent<?> last = events.isEmpty() ? null : events.get(events.size() - 1);
    if (last != null && last.kind().equals(kind) && Objects.equals(last.context(), context)) {
      int count = Math.max(last.count(), last.count() + 1);
      events.set(events.size() - 1, new Event<>(kind, context, count));
    } else {
      events.add(new Event<>(kind, context, 1));
    }
  }

  private synchronized void signal() {
    if (!signalled) {
      signalled = true;
      watcher.enqueue(this);
    }
  }

  @Override
  public boolean isValid() {
    return valid;
  }

  @Override
  public synchronized List<WatchEvent<?>> pollEvents() {
    List<WatchEvent<?>> taken = events;
    events = new ArrayList<>();
    return taken;
  }

  @Override
  public synchronized boolean reset() {
    if (valid && signalled) {
      signalled = false;
      if (!events.isEmpty()) {
        signal();
      }
    }
    return valid;
  }

  @Override
  public void cancel() {
    valid = false;
    watcher.cancelled(this);
  }

  @Override
  public Watchable watchable() {
    return path;
  }
}
