package dev.fxfs.internal.tools.host;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.ExclusiveClaim;
import dev.fxfs.internal.fuse.linux.NativeDevice;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * An open and locked device. A writer also holds the kernel's exclusive claim on a block device,
 * which keeps other programs off it too.
 */
public final class LockedDevice implements AutoCloseable {
  /** A killed process, or udev's probe, lets go of a device within this time. */
  private static final Duration BUSY_TIMEOUT = Duration.ofSeconds(1);

  private static final Duration RETRY_PAUSE = Duration.ofMillis(20);

  private static final Duration LATE_CLAIM_PAUSE = Duration.ofMillis(250);

  private final FileDevice device;

  @GuardedBy("this")
  private boolean closed;

  @GuardedBy("this")
  private @Nullable ExclusiveClaim claim;

  @GuardedBy("this")
  private @Nullable NativeDevice nativeDevice;

  private LockedDevice(FileDevice device, @Nullable ExclusiveClaim claim) {
    this.device = device;
    this.claim = claim;
  }

  /** Opens a device for one writer or as one of many readers, or throws BUSY. */
  public static LockedDevice open(Path path, boolean readOnly) {
    return open(path, readOnly, /* besideDeadMount= */ false);
  }

  /**
   * The same, but does without the claim while a dead mount has it, which lasts until the last
   * program has closed its files there. The lock and the owner record still refuse a live one.
   */
  static LockedDevice openToMount(Path path, boolean readOnly) {
    return open(path, readOnly, /* besideDeadMount= */ true);
  }

  /**
   * The same without waiting, since a writer that came between would outdate the mounts' caches.
   */
  static LockedDevice reopen(Path path, boolean readOnly) {
    return tryOpen(path, readOnly, /* besideDeadMount= */ true);
  }

  private static LockedDevice open(Path path, boolean readOnly, boolean besideDeadMount) {
    if (!readOnly) {
      WriteProtection.requireNone(path);
    }
    long start = System.nanoTime();
    while (true) {
      try {
        return tryOpen(path, readOnly, besideDeadMount);
      } catch (FxfsException e) {
        if (e.code() != ErrorCode.BUSY || System.nanoTime() - start > BUSY_TIMEOUT.toNanos()) {
          throw e;
        }
        LockSupport.parkNanos(RETRY_PAUSE.toNanos());
      }
    }
  }

  /** Makes a new image file. */
  public static LockedDevice create(Path path, long sizeBytes) {
    return new LockedDevice(FileDevice.create(path, sizeBytes), null);
  }

  private static LockedDevice tryOpen(Path path, boolean readOnly, boolean besideDeadMount) {
    DeviceNode node = DeviceNode.of(path).orElse(null);
    if (node != null && node.isBlockDevice()) {
      return besideDeadMount && isClaimedByFuse(node)
          ? openUnclaimed(path, node, readOnly)
          : openBlockDevice(path, node, readOnly);
    }
    if (node != null && !readOnly) {
      // The loop device has a cache of its own, and the kernel may have it mounted.
      Optional<Path> loop = LoopDevices.attachedTo(node);
      if (loop.isPresent()) {
        throw new FxfsException(
            ErrorCode.BUSY,
            path + " is in use by " + loop.get() + "; name that device, or detach it first");
      }
    }
    return new LockedDevice(FileDevice.open(path, readOnly), null);
  }

  /** Unlike the mount table, this shows a mount that has been detached and is still in use. */
  private static boolean isClaimedByFuse(DeviceNode node) {
    return Files.exists(Path.of("/sys/class/bdi", node.majorAndMinor() + "-fuseblk"));
  }

  private static LockedDevice openUnclaimed(Path path, DeviceNode node, boolean readOnly) {
    LockedDevice locked = new LockedDevice(FileDevice.open(path, readOnly), null);
    if (!readOnly) {
      Daemons.start(
          "fxfs-claim",
          () -> {
            while (!locked.tryLateClaim(path, node)) {
              LockSupport.parkNanos(LATE_CLAIM_PAUSE.toNanos());
            }
          });
    }
    return locked;
  }

  /** Returns false if it is to be tried again. */
  private synchronized boolean tryLateClaim(Path path, DeviceNode node) {
    try {
      if (!closed && DeviceNode.of(path).equals(Optional.of(node))) {
        retakeClaim(path.toAbsolutePath());
      }
      return true;
    } catch (FxfsException e) {
      return e.code() != ErrorCode.BUSY;
    }
  }

  private static LockedDevice openBlockDevice(Path path, DeviceNode node, boolean readOnly) {
    if (readOnly) {
      return new LockedDevice(openToRead(path, node), null);
    }
    ExclusiveClaim claim;
    try {
      claim = takeClaim(path, node);
    } catch (FxfsException busy) {
      // The kernel does not say who has the claim. If an Fxfs writer has, this refusal names it.
      FileDevice.open(path, /* readOnly= */ true).close();
      throw busy;
    }
    try {
      return new LockedDevice(FileDevice.open(path, readOnly), claim);
    } catch (RuntimeException e) {
      claim.close();
      throw e;
    }
  }

  /** A writer in another container locks a different device node, so only its claim reveals it. */
  private static FileDevice openToRead(Path path, DeviceNode node) {
    FileDevice device = FileDevice.open(path, /* readOnly= */ true);
    try {
      if (device.mayHaveUnseenWriter()) {
        takeClaim(path, node).close();
      }
      return device;
    } catch (RuntimeException e) {
      device.close();
      throw e;
    }
  }

  private static ExclusiveClaim takeClaim(Path path, DeviceNode node) {
    try {
      return ExclusiveClaim.take(path.toAbsolutePath());
    } catch (FxfsException e) {
      throw MountPoints.killedMountOf(node)
          .map(mount -> MountPoints.leftByKilledMount(mount.mountPoint()).in(path.toString()))
          .orElse(e);
    }
  }

  public FileDevice device() {
    return device;
  }

  /** Opened at first use, since binding the C library takes longer than most commands do. */
  synchronized NativeDevice nativeDevice(Path path, DeviceNode node) {
    if (nativeDevice == null) {
      // Checked before too, as closing another device of this process would drop its lock.
      requireSame(path, path, node);
      NativeDevice opened = NativeDevice.open(path, node.isBlockDevice(), device.isReadOnly());
      try {
        requireSame(path, opened.openedFile(), node);
      } catch (FxfsException e) {
        opened.close();
        throw e;
      }
      nativeDevice = opened;
    }
    return nativeDevice;
  }

  /**
   * Gives up the claim on a block device, for the kernel to take, and keeps the lock. Returns false
   * if there is no claim.
   */
  synchronized boolean releaseClaim(Path path, DeviceNode node) {
    ExclusiveClaim held = claim;
    if (held == null) {
      return false;
    }
    nativeDevice(path, node).holdLock();
    held.close();
    claim = null;
    return true;
  }

  /** Undoes {@link #releaseClaim}, or throws BUSY. */
  synchronized void retakeClaim(Path path) {
    claim = ExclusiveClaim.take(path);
  }

  /**
   * If another file has taken the name meanwhile, a discard through the path would destroy that
   * file.
   */
  static void requireSame(Path path, Path file, DeviceNode node) {
    if (!DeviceNode.of(file).equals(Optional.of(node))) {
      throw new FxfsException(ErrorCode.BUSY, path + " was replaced while it was being opened");
    }
  }

  @Override
  public synchronized void close() {
    closed = true;
    try {
      device.close();
    } finally {
      if (nativeDevice != null) {
        nativeDevice.close();
      }
      if (claim != null) {
        claim.close();
      }
    }
  }
}
