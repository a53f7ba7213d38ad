package dev.fxfs.internal.tools.host;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.MountChanges;
import dev.fxfs.internal.fuse.linux.MountPlace;
import dev.fxfs.internal.posix.backend.Name;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The mounts of one host. Once the last has ended, no other can join, since the host then closes.
 * Thread-safe.
 */
public final class MountSet {
  /** How long a mount may take to notice an unmount before it counts as still in use. */
  private static final Duration NOTICE_LIMIT = Duration.ofSeconds(2);

  private final String device;
  private final List<Mount> mounts = new CopyOnWriteArrayList<>();

  @GuardedBy("this")
  private boolean closedToNewMounts;

  @GuardedBy("this")
  private Optional<Throwable> failure = Optional.empty();

  MountSet(String device) {
    this.device = device;
  }

  /** Those that have not ended, oldest first. */
  public List<Mount> live() {
    return mounts.stream().filter(mount -> !mount.hasEnded()).toList();
  }

  public List<String> mountPoints() {
    return mountPoints(options -> true);
  }

  /** Where a volume, or one of its snapshots, is mounted. */
  public List<String> mountPointsOf(String volume, @Nullable String snapshot) {
    return mountPoints(
        options -> options.volume().equals(volume) && Objects.equals(options.snapshot(), snapshot));
  }

  private List<String> mountPoints(Predicate<MountOptions> which) {
    return live().stream()
        .filter(mount -> which.test(mount.options()))
        .flatMap(mount -> mount.places().stream())
        .map(place -> place.mountPoint().toString())
        .toList();
  }

  /**
   * Returns once all that programs have written to a volume, also through mapped files, has reached
   * the engine.
   */
  public void writeBackDirtyPages(String volume) {
    mountsOf(volume).forEach(mount -> mount.dirtyPages().writeBackAll());
  }

  /** The same, as far as {@link DirtyPages#writeBackVisible} goes. */
  void writeBackVisiblePages(String volume) {
    mountsOf(volume).forEach(mount -> mount.dirtyPages().writeBackVisible());
  }

  private List<Mount> mountsOf(String volume) {
    return live().stream().filter(mount -> mount.isOfVolume(volume)).toList();
  }

  /** Tells a volume's mount of a change to an inode, or to one name in it. */
  public void invalidate(String volume, long inode, @Nullable Name name) {
    mountsOf(volume).forEach(mount -> mount.cache().invalidate(inode, name));
  }

  /**
   * Shows a volume that is mounted already in one more place. As on other file systems the places
   * share the kernel's caches, and so agree. Empty if the volume has no mount to bind.
   */
  Optional<Mount> tryBind(Path directory, MountOptions options) {
    if (options.snapshot() != null || !User.current().isRoot()) {
      return Optional.empty();
    }
    for (Mount mount : mountsOf(options.volume())) {
      for (MountPlace place : mount.places()) {
        if (place.root().getNameCount() == 0 && place.isOnTop()) {
          if (place.readOnly() && options.writes()) {
            throw new FxfsException(
                ErrorCode.BUSY,
                "the volume "
                    + options.volume()
                    + " is in use: it is mounted read-only on "
                    + place.mountPoint()
                    + "; add -o ro, or remount that");
          }
          List<String> flags = new ArrayList<>(options.genericFlags());
          flags.add(options.writes() ? "rw" : "ro");
          MountChanges.bind(place.mountPoint(), directory, flags);
          return Optional.of(mount);
        }
      }
    }
    return Optional.empty();
  }

  synchronized Mount add(MountOptions options, boolean readOnlyDevice, Supplier<Mount> start) {
    if (closedToNewMounts) {
      throw closing(device);
    }
    for (Mount mount : live()) {
      // The kernel caches each mount by itself, so one would miss the other's changes.
      if (!readOnlyDevice && options.snapshot() == null && mount.isOfVolume(options.volume())) {
        throw new FxfsException(
            ErrorCode.BUSY,
            "the volume "
                + options.volume()
                + " is in use: it is mounted on "
                + mount.mountPoint()
                + "; only root can show it in a second place");
      }
    }
    mounts.stream().filter(Mount::hasEnded).forEach(this::forget);
    Mount mount = start.get();
    mounts.add(mount);
    return mount;
  }

  /**
   * Includes mounts that have ended, since the thread that stops one may still be waiting for the
   * kernel.
   */
  boolean isStopping() {
    return mounts.stream().anyMatch(Mount::isStopping);
  }

  static FxfsException closing(String device) {
    return new FxfsException(ErrorCode.BUSY, device + " is being unmounted; try again");
  }

  /**
   * The newest, since the kernel may give a new mount the number of one that is still cleaning up.
   */
  public Optional<Mount> withNumber(@Nullable String deviceNumber) {
    return live().stream()
        .filter(mount -> mount.entry().deviceNumber().equals(deviceNumber))
        .reduce((older, newer) -> newer);
  }

  /**
   * Waits for detached mounts to end, since umount(8) may return before a mount has released its
   * volume.
   */
  void awaitUnmounted(Predicate<Mount> which) {
    for (Mount mount : live()) {
      if (which.test(mount) && mount.state() == Mount.State.DETACHED) {
        mount.endsWithin(NOTICE_LIMIT);
      }
    }
  }

  /** If every live mount is {@code done}, refuses new mounts from then on and returns true. */
  synchronized boolean closeToNewMountsIf(Predicate<Mount> done) {
    boolean all = live().stream().allMatch(done);
    closedToNewMounts |= all;
    return all;
  }

  /** Returns the mount that ended last, unless the host is closing already. */
  Optional<Mount> awaitLast() {
    while (!closeToNewMountsIf(Mount::hasEnded)) {
      live().forEach(Mount::awaitEnd);
    }
    return mounts.stream().max(Comparator.comparingLong(Mount::endedAtNanos));
  }

  /** Returns the first failure that ended any mount. */
  Optional<Throwable> stopAll() {
    closeToNewMountsIf(mount -> true);
    // A later mount may lie inside an earlier one.
    List<Mount> newestFirst = new ArrayList<>(mounts);
    Collections.reverse(newestFirst);
    for (Mount mount : newestFirst) {
      mount.stop();
      mount.awaitEnd();
      forget(mount);
    }
    synchronized (this) {
      return failure;
    }
  }

  private synchronized void forget(Mount ended) {
    failure = failure.or(ended::awaitEnd);
    mounts.remove(ended);
  }
}
