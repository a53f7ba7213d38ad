package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/**
 * Tells whether a device can only be read. Opening it does not tell: Linux opens a read-only block
 * device for writing, and refuses each write later.
 */
public final class WriteProtection {
  private WriteProtection() {}

  /** Says why this user can read the device but not write it, if that is so. */
  public static Optional<String> of(Path device) {
    DeviceNode node = DeviceNode.of(device).orElse(null);
    if (node == null || !Files.isReadable(device)) {
      return Optional.empty();
    } else if (node.isBlockDevice() && isReadOnly(node)) {
      return Optional.of(device + " is write-protected");
    } else if (!Files.isWritable(device)) {
      return Optional.of(device + " is write-protected, by its permissions or where it lies");
    }
    return Optional.empty();
  }

  /** Throws READ_ONLY for a device that can only be read. */
  static void requireNone(Path device) {
    Optional<String> reason = of(device);
    if (reason.isPresent()) {
      throw new FxfsException(ErrorCode.READ_ONLY, reason.get());
    }
  }

  private static boolean isReadOnly(DeviceNode node) {
    return KernelFiles.read(node.sysfsDirectory().resolve("ro")).orElse("").equals("1");
  }
}
