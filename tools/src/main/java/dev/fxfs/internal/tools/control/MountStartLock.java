package dev.fxfs.internal.tools.control;

import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.host.DeviceNode;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

/**
 * Makes one user's mounts of a device start one at a time, since systemd starts them all at once.
 * Each later mount then finds the first one's process listening.
 */
public final class MountStartLock implements AutoCloseable {
  private final FileChannel file;

  private MountStartLock(FileChannel file) {
    this.file = file;
  }

  /** Waits for the lock. {@code sockets} is a directory from {@link Sockets#prepare}. */
  public static MountStartLock acquire(Path sockets, Path device) {
    Path path = sockets.resolve(".mounting");
    int offset = DeviceNode.of(device).map(node -> node.key().hashCode()).orElse(0);
    try {
      FileChannel file =
          FileChannel.open(path, StandardOpenOption.CREATE, StandardOpenOption.WRITE);
      try {
        file.lock(Integer.toUnsignedLong(offset), 1, false);
      } catch (IOException e) {
        file.close();
        throw e;
      }
      return new MountStartLock(file);
    } catch (IOException e) {
      throw Messages.cannot("lock " + path, e);
    }
  }

  @Override
  public void close() {
    try {
      file.close();
    } catch (IOException e) {
      throw Messages.cannot("let the next mount start", e);
    }
  }
}
