package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.fuse.linux.Mounts;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/**
 * A device's identity, which is the same by whatever path or link it is reached.
 *
 * @param number the device's own number for a block device, otherwise that of its file system
 * @param inode zero for a block device
 */
public record DeviceNode(boolean isBlockDevice, long number, long inode) {
  // S_IFMT and S_IFBLK of stat(2).
  private static final int FILE_TYPE_MASK = 0xf000;
  private static final int BLOCK_DEVICE_TYPE = 0x6000;

  /** Empty if the path cannot be examined. Opening it then tells why. */
  public static Optional<DeviceNode> of(Path path) {
    try {
      if (((Integer) Files.getAttribute(path, "unix:mode") & FILE_TYPE_MASK) == BLOCK_DEVICE_TYPE) {
        return Optional.of(new DeviceNode(true, (Long) Files.getAttribute(path, "unix:rdev"), 0));
      }
      long number = (Long) Files.getAttribute(path, "unix:dev");
      return Optional.of(
          new DeviceNode(false, number, (Long) Files.getAttribute(path, "unix:ino")));
    } catch (IOException e) {
      return Optional.empty();
    }
  }

  /** The identity in hex digits and a dash, fit for a file name. */
  public String key() {
    return Long.toHexString(number) + "-" + Long.toHexString(inode);
  }

  /** Whether this is a file or a directory of that mount. */
  public boolean liesIn(Mounts.Entry mount) {
    return !isBlockDevice && majorAndMinor().equals(mount.deviceNumber());
  }

  /** Where the kernel describes a block device. */
  Path sysfsDirectory() {
    return Path.of("/sys/dev/block", majorAndMinor());
  }

  /** The number as the mount table shows it. The bits are split as in makedev(3). */
  String majorAndMinor() {
    long major = ((number >>> 8) & 0xfff) | ((number >>> 32) & 0xfffff000L);
    long minor = (number & 0xff) | ((number >>> 12) & 0xffffff00L);
    return major + ":" + minor;
  }
}
