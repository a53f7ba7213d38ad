package dev.fxfs.internal.tools.host;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.WriteObserver;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.time.Clock;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Gives all users of a volume the same {@link Vfs}, as only that knows which files are in use. The
 * kernel does not release its inode references when it unmounts, so they are dropped when the last
 * user closes. Thread-safe.
 */
final class OpenVolumes {
  private final @Nullable WriteObserver observer;

  @GuardedBy("this")
  private final Map<Volume, Shared> shared = new HashMap<>();

  private static final class Shared {
    private final LocalBackend backend;
    private final Vfs vfs;
    private int users;

    Shared(Volume volume, @Nullable WriteObserver observer) {
      backend = new LocalBackend(volume);
      vfs = new Vfs(backend, Clock.systemUTC(), observer);
    }
  }

  OpenVolumes(@Nullable WriteObserver observer) {
    this.observer = observer;
  }

  /** Takes over the lease. */
  synchronized OpenVolume open(VolumeLease lease) {
    Shared files = shared.computeIfAbsent(lease.volume(), volume -> new Shared(volume, observer));
    files.users++;
    return new OpenVolume(lease.volume(), files.vfs, () -> release(files, lease));
  }

  private void release(Shared files, VolumeLease lease) {
    try (lease) {
      synchronized (this) {
        if (--files.users == 0) {
          shared.remove(lease.volume());
          files.backend.close();
        }
      }
    }
  }
}
