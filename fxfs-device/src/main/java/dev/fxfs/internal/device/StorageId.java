package dev.fxfs.internal.device;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Identifies the storage behind a device. It is equal for all nodes of a block device, and for an
 * image and a loop device over it. It differs for a copy. The numbers hold for one boot of one
 * machine.
 *
 * @param device the number of a block device, or that of an image's file system
 * @param inode an image's inode, or zero for a block device and where the host has none
 * @param offsetBytes where in the image a loop device or its partition starts
 */
record StorageId(long device, long inode, long offsetBytes) {
  static StorageId of(Path path, boolean blockDevice) throws IOException {
    if (!HostFile.isUnix(path)) {
      return new StorageId(path.toRealPath().hashCode(), 0, 0);
    }
    if (!blockDevice) {
      return ofImage(path, 0);
    }
    long number = (Long) Files.getAttribute(path, "unix:rdev");
    LoopBacking backing = LoopBacking.of(number).orElse(null);
    return backing == null
        ? new StorageId(number, 0, 0)
        : ofImage(backing.file(), backing.offsetBytes());
  }

  /** The bits of a device number are split as in makedev(3). */
  static long major(long number) {
    return ((number >>> 8) & 0xfff) | ((number >>> 32) & 0xfffff000L);
  }

  static long minor(long number) {
    return (number & 0xff) | ((number >>> 12) & 0xffffff00L);
  }

  /** Device numbers are left out: they differ after a reboot, and between two NFS clients. */
  boolean isAnotherImageThan(StorageId other) {
    return inode != 0 && other.inode != 0 && inode != other.inode;
  }

  private static StorageId ofImage(Path image, long offsetBytes) throws IOException {
    return new StorageId(
        (Long) Files.getAttribute(image, "unix:dev"),
        (Long) Files.getAttribute(image, "unix:ino"),
        offsetBytes);
  }
}
