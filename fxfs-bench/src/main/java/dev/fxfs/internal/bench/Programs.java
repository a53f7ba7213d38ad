package dev.fxfs.internal.bench;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** Runs other programs: the system's, and the user's own. */
final class Programs {
  /** Ctrl-C reaches children too, and could stop {@code losetup} before it names its device. */
  private static final String IGNORING_SIGNALS =
      "trap '' INT TERM HUP QUIT; exec \"$@\" </dev/null";

  /** The shell enters the mount, so that no thread of this process does. */
  private static final String IN_DIRECTORY =
      "cd \"$1\" && shift && export OLDPWD && exec \"$@\" >&2";

  private static final Duration POLL = Duration.ofMillis(50);

  /** How long an interrupted program has between SIGTERM and SIGKILL. */
  private static final Duration GRACE = Duration.ofSeconds(2);

  private final BenchEnvironment environment;

  Programs(BenchEnvironment environment) {
    this.environment = environment;
  }

  void require(String name, String debianPackage) {
    if (environment.findProgram(name).isEmpty()) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND, "--against needs " + name + " (Debian: " + debianPackage + ")");
    }
  }

  /** Throws if there is no such program. */
  @CanIgnoreReturnValue
  Path locate(String name) {
    return environment
        .findProgram(name)
        .orElseThrow(
            () ->
                new FxfsException(
                    ErrorCode.NOT_FOUND,
                    "'"
                        + name
                        + "' is not a program that can be run"
                        + (name.contains(" ") ? "; put sh -c before a line for the shell" : "")));
  }

  /** Runs a system program and returns its last line. If it fails, throws with its first line. */
  @CanIgnoreReturnValue
  String run(String name, List<String> arguments) throws IOException {
    Process process =
        shell(IGNORING_SIGNALS, arguments, locate(name)).redirectErrorStream(true).start();
    List<String> lines;
    try (InputStream out = process.getInputStream()) {
      lines = new String(out.readAllBytes(), Messages.LOCALE_CHARSET).strip().lines().toList();
    }
    int status = process.onExit().join().exitValue();
    if (status != 0) {
      String reason = lines.isEmpty() ? "status " + status : lines.get(0);
      throw new FxfsException(ErrorCode.IO, name + " failed: " + reason);
    }
    return lines.isEmpty() ? "" : lines.get(lines.size() - 1);
  }

  /** Runs the user's program with its output on standard error, and throws if it fails. */
  void runIn(Path directory, List<String> command, BenchDirectory scratch) throws IOException {
    List<String> arguments = command.subList(1, command.size());
    Process process =
        shell(IN_DIRECTORY, arguments, directory, locate(command.get(0))).inheritIO().start();
    try {
      while (!process.waitFor(POLL.toMillis(), TimeUnit.MILLISECONDS)) {
        scratch.checkInterrupt();
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new FxfsException(ErrorCode.IO, "interrupted", e);
    } finally {
      terminate(process);
    }
    if (process.exitValue() != 0) {
      throw new FxfsException(
          ErrorCode.IO, command.get(0) + " ended with status " + process.exitValue());
    }
  }

  private static void terminate(Process process) {
    if (process.isAlive()) {
      List<ProcessHandle> processTree =
          Stream.concat(Stream.of(process.toHandle()), process.descendants()).toList();
      processTree.forEach(ProcessHandle::destroy);
      process.onExit().completeOnTimeout(process, GRACE.toMillis(), TimeUnit.MILLISECONDS).join();
      processTree.forEach(ProcessHandle::destroyForcibly);
    }
  }

  /** The script gets the paths as its first parameters, and then the arguments. */
  private ProcessBuilder shell(String script, List<String> arguments, Path... paths) {
    List<String> command = new ArrayList<>(List.of("/bin/sh", "-c", script, "fxfs"));
    Stream.of(paths).map(Path::toString).forEach(command::add);
    command.addAll(arguments);
    ProcessBuilder builder = new ProcessBuilder(command);
    builder.environment().putAll(environment.variables());
    return builder;
  }
}
