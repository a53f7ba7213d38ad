package dev.fxfs.internal.tools.control;

import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.host.DeviceNode;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

/**
 * Lets one user's mounts of a device start one at a time, as systemd would run them together. Each
 * then finds the process of the first listening.
 */
public final class MountTurn implements AutoCloseable {
  private final FileChannel file;

  private MountTurn(FileChannel file) {
    this.file = file;
  }

  /** Waits for the turn. {@code sockets} is a directory from {@link Sockets#prepare}. */
  public static MountTurn take(Path sockets, Path device) {
    Path path = sockets.resolve(".mounting");
    int place = DeviceNode.of(device).map(node -> node.key().hashCode()).orElse(0);
    try {
      FileChannel file =
          FileChannel.open(path, StandardOpenOption.CREATE, StandardOpenOption.WRITE);
      try {
        file.lock(Integer.toUnsignedLong(place), 1, false);
      } catch (IOException e) {
        file.close();
        throw e;
      }
      return new MountTurn(file);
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
