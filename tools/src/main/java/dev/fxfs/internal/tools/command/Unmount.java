package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.tools.host.Host;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;

/** Unmounts a directory, given by its real path, and returns true once everything is durable. */
public record Unmount(Path directory) implements Request<Boolean> {
  @Override
  public Class<Boolean> resultType() {
    return Boolean.class;
  }

  @Override
  public boolean writes() {
    return false;
  }

  @Override
  public Boolean run(Host host, Consumer<Event> events) {
    List<String> unsent = host.mounter().unmount(directory);
    if (!unsent.isEmpty()) {
      throw new FxfsException(
          ErrorCode.IO, directory + " is unmounted, but " + String.join("; ", unsent));
    }
    return true;
  }
}
