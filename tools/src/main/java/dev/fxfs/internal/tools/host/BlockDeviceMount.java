package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.kernel.MountRequest;
import dev.fxfs.internal.fuse.linux.PlaceholderDevice;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.slf4j.LoggerFactory;

/**
 * Mounts as {@code fuseblk}, the only type on which {@code umount} and {@code sync} wait for the
 * server. The kernel claims a block device for each such mount. The first mount of a block device
 * gets that device: the host's claim is handed over, and taken back for the mounts that stay. Every
 * other mount gets a {@link PlaceholderDevice}.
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

  /** Empty where the driver, the user or the kernel allows no {@code fuseblk}. */
  Optional<Mount> tryStart(OpenVolume volume, MountOptions options, MountRequest request) {
    if (options.driver() != Driver.KERNEL || !User.current().isRoot()) {
      return Optional.empty();
    }
    return tryOnOwnDevice(volume, options, request)
        .or(() -> tryOnPlaceholder(volume, options, request));
  }

  private Optional<Mount> tryOnPlaceholder(
      OpenVolume volume, MountOptions options, MountRequest request) {
    try (PlaceholderDevice placeholder = PlaceholderDevice.attach()) {
      DeviceNode claimed = DeviceNode.of(placeholder.openedFile()).orElseThrow();
      MountRequest.BlockDevice block =
          new MountRequest.BlockDevice(
              PlaceholderDevice.BLOCK_BYTES,
              placeholder,
              () -> writeBackPages(claimed),
              () -> closeIfLastMount(claimed));
      return Optional.of(Mount.start(options, volume.vfs(), request.on(block), volume::close));
    } catch (FxfsException e) {
      // A container may have no loop devices, and a user namespace allows no fuseblk.
      LoggerFactory.getLogger(Host.class).debug("mounting without fuseblk", e);
      return Optional.empty();
    }
  }

  /** Readers have no claim to give up. */
  private Optional<Mount> tryOnOwnDevice(
      OpenVolume volume, MountOptions options, MountRequest request) {
    if (!mounts.live().isEmpty() || !lease.releaseClaim(path, node)) {
      return Optional.empty();
    }
    try {
      MountRequest.BlockDevice block =
          new MountRequest.BlockDevice(
              lease.nativeDevice(path, node).cacheBlockBytes(),
              /* placeholder= */ null,
              () -> writeBackPages(node),
              () -> closeIfLastMount(node));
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
      LoggerFactory.getLogger(Host.class).debug("the kernel did not take the device", e);
      return Optional.empty();
    }
  }

  /** The kernel lets go of the device just after its last request. */
  private void retakeClaim() {
    long start = System.nanoTime();
    while (hostIsOpen.getAsBoolean() && !mounts.retireIf(mount -> claims(mount, node))) {
      try {
        lease.retakeClaim(path);
        return;
      } catch (FxfsException e) {
        if (System.nanoTime() - start > CLAIM_PATIENCE.toNanos()) {
          LoggerFactory.getLogger(Host.class)
              .warn("only a lock now keeps other writers off the device: {}", Messages.describe(e));
          return;
        }
        LockSupport.parkNanos(CLAIM_RETRY.toNanos());
      }
    }
  }

  private static boolean claims(Mount mount, DeviceNode device) {
    return mount.entry().deviceNumber().equals(device.majorAndMinor());
  }

  private void writeBackPages(DeviceNode claimed) {
    mounts
        .withNumber(claimed.majorAndMinor())
        .ifPresent(mount -> mount.dirtyPages().writeBackVisible());
  }

  private boolean isLastAfterUnmounts(DeviceNode claimed) {
    mounts.awaitUnmounted(mount -> !claims(mount, claimed));
    return mounts.retireIf(mount -> claims(mount, claimed));
  }

  /**
   * Whoever has run umount(8) may copy, format or unplug the device next, so no write may follow.
   */
  private void closeIfLastMount(DeviceNode claimed) {
    try {
      if (!mounts.isStopping() && isLastAfterUnmounts(claimed)) {
        closeHost.run();
      }
    } catch (FxfsException e) {
      LoggerFactory.getLogger(Host.class).debug("the serving thread reports this too", e);
    }
  }
}
