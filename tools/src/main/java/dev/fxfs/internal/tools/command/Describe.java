package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.tools.host.Host;
import java.util.function.Consumer;

/** Reports what a file system is and how its space is used. */
public record Describe() implements Request<Description> {
  @Override
  public Class<Description> resultType() {
    return Description.class;
  }

  @Override
  public boolean writes() {
    return false;
  }

  @Override
  public Description run(Host host, Consumer<Event> events) {
    return host.withEngine(engine -> Description.of(host, engine));
  }
}
