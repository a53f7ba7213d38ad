package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.kernel.MountRequest;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.slf4j.LoggerFactory;

/**
 * Mounts as {@code fuseblk}, whose unmount waits for the server. The kernel claims the device for
 * such a mount, so the host's claim is handed over, and taken back for the mounts that stay.
 */
final class BlockDeviceMount {
  private static final Duration CLAIM_PATIENCE = Duration.ofSeconds(3);
  private static final Duration CLAIM_RETRY = Duration.ofMillis(1);

  private final Path path;
  private final DeviceNode node;
  private final DeviceLease lease;
  private final MountSet mounts;
  private final BooleanSupplier hostIsOpen;
  private final Runnable closeHost;

  BlockDeviceMount(
      Path path,
      DeviceNode node,
      DeviceLease lease,
      MountSet mounts,
      BooleanSupplier hostIsOpen,
      Runnable closeHost) {
    this.path = path;
    this.node = node;
    this.lease = lease;
    this.mounts = mounts;
    this.hostIsOpen = hostIsOpen;
    this.closeHost = closeHost;
  }

  /**
   * The kernel has one such mount per device, so only the first mount of a writer can be one.
   * Readers have no claim to give up, and nothing to wait for.
   */
  Optional<Mount> tryStart(OpenVolume volume, MountOptions options, MountRequest request) {
    if (options.driver() != Driver.KERNEL
        || !mounts.live().isEmpty()
        || !User.current().isRoot()
        || !lease.releaseClaim(path, node)) {
      return Optional.empty();
    }
    try {
      MountRequest.BlockDevice block =
          new MountRequest.BlockDevice(
              lease.nativeDevice(path, node).cacheBlockBytes(), this::closeIfLastMount);
      Runnable cleanUp =
          () -> {
            try (volume) {
              retakeClaim();
            }
          };
      return Optional.of(Mount.start(options, volume.vfs(), request.on(block), cleanUp));
    } catch (FxfsException e) {
      // Refused in a user namespace, and by kernels that allow no writer on a mounted device.
      lease.retakeClaim(path);
      LoggerFactory.getLogger(Host.class).debug("mounting without fuseblk", e);
      return Optional.empty();
    }
  }

  /** The kernel lets go of the device just after its last request. */
  private void retakeClaim() {
    long start = System.nanoTime();
    while (hostIsOpen.getAsBoolean() && !mounts.retireIf(BlockDeviceMount::holdsBlockDevice)) {
      try {
        lease.retakeClaim(path);
        return;
      } catch (FxfsException e) {
        if (System.nanoTime() - start > CLAIM_PATIENCE.toNanos()) {
          LoggerFactory.getLogger(Host.class)
              .warn("only a lock now keeps other writers off the device: {}", Text.describe(e));
          return;
        }
        LockSupport.parkNanos(CLAIM_RETRY.toNanos());
      }
    }
  }

  private static boolean holdsBlockDevice(Mount mount) {
    return mount.entry().holdsBlockDevice();
  }

  private boolean isLastAfterUnmounts() {
    mounts.awaitUnmounted(mount -> !holdsBlockDevice(mount));
    return mounts.retireIf(BlockDeviceMount::holdsBlockDevice);
  }

  /** Whoever has run umount(8) may format or unplug the device next, so no write may follow. */
  private void closeIfLastMount() {
    try {
      if (!mounts.isStopping() && isLastAfterUnmounts()) {
        closeHost.run();
      }
    } catch (FxfsException e) {
      LoggerFactory.getLogger(Host.class).debug("the serving thread reports this too", e);
    }
  }
}
