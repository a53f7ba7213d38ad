package dev.fxfs.internal.tools.host;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.WriteObserver;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.time.Clock;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Gives all users of a volume the same {@link Vfs}, as only that knows which files are in use. The
 * kernel does not release its inode references when it unmounts, so they are dropped when the last
 * user closes. Thread-safe.
 */
final class OpenVolumes {
  private final @Nullable WriteObserver observer;

  /**
   * Read-locked by each call of a volume that was opened read-only, and write-locked to move it.
   */
  private final ReadWriteLock moving = new ReentrantReadWriteLock();

  @GuardedBy("this")
  private final List<Use> users = new ArrayList<>();

  private final class Shared {
    private volatile LocalBackend backend;
    private final Vfs vfs;

    Shared(Volume volume, boolean movable) {
      backend = new LocalBackend(volume);
      Backend served = movable ? ReplaceableBackend.of(moving.readLock(), () -> backend) : backend;
      vfs = new Vfs(served, Clock.systemUTC(), observer);
    }
  }

  private static final class Use {
    private final Shared files;
    private VolumeLease lease;

    /** Null once the device is writable, since it may hold a passphrase. */
    private @Nullable Function<Engine, VolumeLease> leaseAgain;

    Use(Shared files, VolumeLease lease, @Nullable Function<Engine, VolumeLease> leaseAgain) {
      this.files = files;
      this.lease = lease;
      this.leaseAgain = leaseAgain;
    }
  }

  OpenVolumes(@Nullable WriteObserver observer) {
    this.observer = observer;
  }

  /**
   * Takes over the lease.
   *
   * @param leaseAgain how the user gets its lease in {@link #move}
   */
  synchronized OpenVolume open(
      VolumeLease lease, boolean readOnlyDevice, Function<Engine, VolumeLease> leaseAgain) {
    Shared files =
        filesOf(lease.volume()).orElseGet(() -> new Shared(lease.volume(), readOnlyDevice));
    Use user = new Use(files, lease, readOnlyDevice ? leaseAgain : null);
    users.add(user);
    return new OpenVolume(lease.volume(), files.vfs, () -> release(user));
  }

  private synchronized Optional<Shared> filesOf(Volume volume) {
    return users.stream()
        .filter(user -> user.lease.volume().equals(volume))
        .map(user -> user.files)
        .findFirst();
  }

  /** Tells a volume's back end whether its mount is read-only. */
  synchronized void setReadOnly(Vfs vfs, boolean readOnly) {
    users.stream()
        .filter(user -> user.files.vfs.hasSameFilesAs(vfs))
        .forEach(user -> user.files.backend.setReadOnly(readOnly));
  }

  /**
   * Moves the mounts of a read-only device to the engine that {@code reopen} gives, while their
   * calls wait. No command may be using a volume.
   */
  synchronized void move(Supplier<Engine> reopen, BooleanSupplier isWritable) {
    moving.writeLock().lock();
    try {
      users.forEach(user -> user.lease.close());
      Engine engine = reopen.get();
      Set<Shared> moved = new HashSet<>();
      for (Use user : users) {
        user.lease = Objects.requireNonNull(user.leaseAgain).apply(engine);
        if (moved.add(user.files)) {
          user.files.backend = user.files.backend.reopenedAs(user.lease.volume());
        }
        if (isWritable.getAsBoolean()) {
          user.leaseAgain = null;
        }
      }
    } finally {
      moving.writeLock().unlock();
    }
  }

  private void release(Use user) {
    VolumeLease lease;
    synchronized (this) {
      lease = user.lease;
      users.remove(user);
      if (filesOf(lease.volume()).isEmpty()) {
        try (lease) {
          user.files.backend.close();
        }
      }
    }
    lease.close();
  }
}
