package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.tools.host.Host;
import java.nio.file.Path;
import java.util.List;

/**
 * Unmounts a directory, given by its real path, and returns true once everything is durable. Its
 * name, package and field must not change, so that it also reaches a mount that was started before
 * an upgrade.
 */
public record Unmount(Path directory) implements Request<Boolean> {
  @Override
  public Boolean run(Host host, Client client) {
    List<String> unsent = host.mounter().unmount(directory);
    if (!unsent.isEmpty()) {
      throw new FxfsException(
          ErrorCode.IO, directory + " is unmounted, but " + String.join("; ", unsent));
    }
    return true;
  }
}
