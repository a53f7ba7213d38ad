package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.kernel.MountRequest;
import dev.fxfs.internal.fuse.linux.PlaceholderDevice;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
import org.slf4j.LoggerFactory;

/**
 * Mounts as {@code fuseblk}, the only type on which {@code umount} and {@code sync} wait for the
 * server. The kernel claims a block device for each such mount. The first mount of a block device
 * gets that device: the host's claim is handed over, and taken back for the mounts that stay. Every
 * other mount gets a {@link PlaceholderDevice}.
 */
final class FuseblkMounter {
  private static final Duration CLAIM_TIMEOUT = Duration.ofSeconds(3);
  private static final Duration CLAIM_RETRY = Duration.ofMillis(1);

  private final Path path;
  private final DeviceNode node;
  private final LockedDevice lockedDevice;
  private final MountSet mounts;
  private final Host host;

  FuseblkMounter(Host host) {
    this.host = host;
    lockedDevice = host.lockedDevice();
    path = host.path();
    node = host.node();
    mounts = host.mounts();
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

  /**
   * Empty if the device has other mounts, or is open read-only and so has no claim to hand over.
   */
  private Optional<Mount> tryOnOwnDevice(
      OpenVolume volume, MountOptions options, MountRequest request) {
    if (!mounts.live().isEmpty() || !lockedDevice.releaseClaim(path, node)) {
      return Optional.empty();
    }
    try {
      MountRequest.BlockDevice block =
          new MountRequest.BlockDevice(
              lockedDevice.nativeDevice(path, node).cacheBlockBytes(),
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
      lockedDevice.retakeClaim(path);
      LoggerFactory.getLogger(Host.class).debug("the kernel did not take the device", e);
      return Optional.empty();
    }
  }

  /** The kernel lets go of the device just after its last request. */
  private void retakeClaim() {
    long start = System.nanoTime();
    while (host.isOpen() && !mounts.closeToNewMountsIf(mount -> claims(mount, node))) {
      try {
        lockedDevice.retakeClaim(path);
        return;
      } catch (FxfsException e) {
        if (System.nanoTime() - start > CLAIM_TIMEOUT.toNanos()) {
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
    return mounts.closeToNewMountsIf(mount -> claims(mount, claimed));
  }

  /**
   * Closes the host before umount(8) returns, since the user may copy, format or unplug the device
   * next.
   */
  private void closeIfLastMount(DeviceNode claimed) {
    try {
      if (!mounts.isStopping() && isLastAfterUnmounts(claimed)) {
        host.close();
      }
    } catch (FxfsException e) {
      LoggerFactory.getLogger(Host.class).debug("the serving thread reports this too", e);
    }
  }
}
