package dev.fxfs.internal.tools.host;

import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Optional;

/** Links loop devices to the files behind them, as far as {@code /sys} shows. */
final class LoopDevices {
  private LoopDevices() {}

  /** A loop device that is attached to the file. */
  static Optional<Path> attachedTo(DeviceNode file) {
    try (DirectoryStream<Path> devices = Files.newDirectoryStream(Path.of("/sys/block"))) {
      for (Path device : devices) {
        if (isBackedBy(device.resolve("loop"), file)) {
          return Optional.of(Path.of("/dev").resolve(device.getFileName()));
        }
      }
      return Optional.empty();
    } catch (IOException noSysfs) {
      return Optional.empty();
    }
  }

  private static boolean isBackedBy(Path loop, DeviceNode file) {
    try {
      String line = Files.readString(loop.resolve("backing_file"));
      Optional<DeviceNode> backing = DeviceNode.of(Path.of(line.replaceFirst("\n\\z", "")));
      return backing.isPresent() && backing.get().key().equals(file.key());
    } catch (IOException | InvalidPathException notAttached) {
      return false;
    }
  }
}
