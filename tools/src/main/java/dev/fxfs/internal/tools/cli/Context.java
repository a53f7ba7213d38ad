package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.fuse.linux.Linux;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.control.Router;
import dev.fxfs.internal.tools.control.Sockets;
import dev.fxfs.internal.tools.host.User;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * What a command may know of the process that runs it.
 *
 * @param variables the environment
 * @param standard standard input and output, as bytes
 */
record Context(
    Terminal terminal,
    Map<String, String> variables,
    User user,
    Passphrases passphrases,
    Streams standard) {
  /** A path from the environment, unless the variable is unset or empty. */
  @Nullable Path pathVariable(String name) {
    String value = variables.getOrDefault(name, "");
    return value.isEmpty() ? null : Path.of(value);
  }

  /** For large temporary files, which {@code /tmp} may keep in memory. */
  Path temporaryDirectory() {
    return Objects.requireNonNullElse(pathVariable("TMPDIR"), Path.of("/var/tmp"));
  }

  /**
   * Who owns the files that a command makes in a volume. A preloaded library such as fakeroot can
   * make this differ from {@link #user}, which comes from the kernel.
   */
  User owner() {
    return variables.containsKey("LD_PRELOAD") ? new User(Linux.geteuid(), Linux.getegid()) : user;
  }

  Streams fromStandardInput() {
    return Streams.from(standard.in(), "standard input");
  }

  Streams toStandardOutput() {
    return Streams.to(standard.out(), "standard output");
  }

  Sockets sockets() {
    return new Sockets(pathVariable("FXFS_RUNTIME_DIR"));
  }

  Router router() {
    return new Router(sockets(), user, variables, terminal::message);
  }
}
