package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.LoopBacking;
import dev.fxfs.internal.fuse.linux.NativeDevice;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.UUID;

/**
 * Names where a device lives, so that a replica can tell its source from a copy. The name survives
 * reboots, renames and new device numbers, as far as the machine offers stable identifiers.
 *
 * <p>The place is {@code /etc/machine-id} with an identity of the device. For an image, also behind
 * a loop device, that is the file's inode number and birth time. For a disk it is the WWID, serial
 * number or device-mapper UUID with the partition's start, or else the device number. A cloned
 * machine has the same place, so the volume also remembers the firmware's UUID and the built-in
 * addresses of the network cards.
 */
final class DeviceLocation {
  /** Where {@code /sys} has a disk's stable identifier, the most specific first. */
  private static final List<String> DISK_NAMES =
      List.of("dm/uuid", "md/uuid", "wwid", "device/wwid", "serial", "device/serial", "device/cid");

  private DeviceLocation() {}

  /** A digest, since a machine's id is not meant to be shown. {@code file} leads to the device. */
  static String of(DeviceNode node, Path file) {
    String machine = KernelFiles.read(Path.of("/etc/machine-id")).orElse("");
    String device = node.isBlockDevice() ? ofBlockDevice(node) : ofImage(node, file);
    return UUID.nameUUIDFromBytes((machine + " " + device).getBytes(StandardCharsets.UTF_8))
        .toString();
  }

  /**
   * Includes the birth time, since inode numbers are reused on other disks and after a deletion.
   */
  private static String ofImage(DeviceNode node, Path file) {
    return "image " + node.inode() + " " + NativeDevice.birthTimeOf(file).orElse(Instant.EPOCH);
  }

  private static String ofBlockDevice(DeviceNode node) {
    Path directory = node.sysfsDirectory();
    Optional<String> start = KernelFiles.read(directory.resolve("start"));
    Path disk = start.isPresent() ? directory.resolve("..") : directory;
    Optional<String> image =
        LoopBacking.of(node.number())
            .map(LoopBacking::file)
            .flatMap(file -> DeviceNode.of(file).map(backing -> ofImage(backing, file)));
    if (image.isPresent()) {
      // A loop device over all of an image is that image.
      String offset =
          KernelFiles.read(disk.resolve("loop/offset")).filter(at -> !at.equals("0")).orElse("");
      return (image.get() + " " + offset + " " + start.orElse("")).strip();
    }
    String name =
        DISK_NAMES.stream()
            .flatMap(attribute -> KernelFiles.read(disk.resolve(attribute)).stream())
            .findFirst()
            .orElse(node.majorAndMinor());
    return "disk " + name + " " + start.orElse("");
  }
}
