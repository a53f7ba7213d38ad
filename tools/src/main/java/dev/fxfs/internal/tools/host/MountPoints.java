package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.Mounts;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.List;
import java.util.Optional;

/** Examines directories that are mounted on, or are about to be. */
public final class MountPoints {
  /**
   * Starts the source of a dead mount that will not come back by itself. With the device as its
   * source, {@code mount -a} would skip it as mounted.
   */
  public static final String ABANDONED = "dead:";

  private MountPoints() {}

  /** Whether the kernel has lost the mount's server. Not for a mount of this process. */
  public static boolean isDead(Mounts.Entry mount) {
    try {
      // Attributes may come from the kernel's cache, but the size always comes from the server.
      Files.getFileStore(mount.mountPoint()).getTotalSpace();
      return false;
    } catch (IOException e) {
      // The second is the answer to a request that was waiting when the server died.
      String reason = String.valueOf(e.getMessage());
      return reason.contains("not connected") || reason.contains("connection abort");
    }
  }

  /** A dead {@code fuseblk} mount, which claims its block device until it is cleared. */
  public static Optional<Mounts.Entry> killedMountOf(DeviceNode node) {
    return Mounts.list().stream()
        .filter(mount -> node.isBlockDevice() && mount.deviceNumber().equals(node.majorAndMinor()))
        .filter(MountPoints::isDead)
        .findFirst();
  }

  /** The failure for a command that meets a dead mount. */
  public static FxfsException leftByKilledMount(Path directory) {
    return new FxfsException(
        ErrorCode.BUSY,
        directory
            + " is held by a mount that was killed; 'fxfs umount "
            + directory
            + "' clears it, and so does mounting there again");
  }

  /** The failure for a command on another user's mount. */
  public static FxfsException notOwner(Path target) {
    return new FxfsException(
        ErrorCode.ACCESS_DENIED, target + ": only the user who mounted it, and root, may do this");
  }

  /** Refuses a directory that already has an Fxfs on it, unless that is dead. */
  public static void requireNoMount(Path directory) {
    Optional<Mounts.Entry> mount = Mounts.find(directory);
    if (mount.isPresent() && !isDead(mount.get())) {
      throw new FxfsException(
          ErrorCode.BUSY, mount.get().source() + " is already mounted on " + directory);
    }
  }

  /** Makes way for a new mount. Call it last, since the bare directory shows from then on. */
  static void clearIfDead(Path directory) {
    if (Mounts.find(directory).filter(MountPoints::isDead).isPresent()) {
      Mounts.unmount(directory, /* lazy= */ true);
    }
  }

  /** Where a device has mounts whose server has died, and which have not come back. */
  public static List<String> deadOf(Host host) {
    String device = host.name();
    return Mounts.list().stream()
        .filter(mount -> List.of(device, ABANDONED + device).contains(mount.source()))
        .filter(mount -> host.mounts().withNumber(mount.deviceNumber()).isEmpty())
        .filter(MountPoints::isDead)
        .map(mount -> mount.mountPoint().toString())
        .toList();
  }

  /** The real path of a mount point, which must be a directory. */
  public static Path resolve(Path directory) {
    Optional<Mounts.Entry> mounted = Mounts.find(directory);
    if (mounted.isPresent()) {
      return mounted.get().mountPoint();
    }
    try {
      if (!Files.readAttributes(directory, BasicFileAttributes.class).isDirectory()) {
        throw new FxfsException(
            ErrorCode.NOT_DIRECTORY, "mount point " + directory + " is not a directory");
      }
      return directory.toRealPath();
    } catch (IOException e) {
      throw Messages.cannot("use mount point " + directory, e);
    }
  }
}
