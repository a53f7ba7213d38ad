package dev.fxfs.internal.bench;

import dev.fxfs.internal.posix.Owner;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/** Who runs the benchmark, with which environment, and what serves its Fxfs images. */
public record BenchEnvironment(Owner user, Map<String, String> variables, ImageServer fxfs) {
  /** The directories of system programs, which a user's PATH often lacks. */
  private static final String SYSTEM_PATH = "/usr/sbin:/sbin:/usr/bin:/bin";

  Path temporaryDirectory() {
    String chosen = variables.getOrDefault("TMPDIR", "");
    return Path.of(chosen.isEmpty() ? System.getProperty("java.io.tmpdir") : chosen);
  }

  /** Finds a program as a shell would, from the directory in which the benchmark was started. */
  Optional<Path> findProgram(String name) {
    String path = name.contains("/") ? "" : variables.getOrDefault("PATH", "") + ":" + SYSTEM_PATH;
    return Stream.of(path.split(":", -1))
        .filter(directory -> !directory.isEmpty() || name.contains("/"))
        .map(directory -> Path.of(directory).resolve(name).toAbsolutePath())
        .filter(file -> Files.isRegularFile(file) && Files.isExecutable(file))
        .findFirst();
  }
}
