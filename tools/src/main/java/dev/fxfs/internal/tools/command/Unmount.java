package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.tools.host.Host;
import java.nio.file.Path;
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
    host.mounter().unmount(directory).stream().map(Event.Warned::new).forEach(events);
    return true;
  }
}
