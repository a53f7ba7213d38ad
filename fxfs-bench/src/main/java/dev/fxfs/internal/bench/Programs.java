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
  /** A Ctrl-C reaches these too, and must not stop one between making a thing and naming it. */
  private static final String SHIELDED = "trap '' INT TERM HUP QUIT; exec \"$@\" </dev/null";

  /** The shell enters the mount, so that no thread of this process does. */
  private static final String IN_DIRECTORY =
      "cd \"$1\" && shift && export OLDPWD && exec \"$@\" >&2";

  private static final Duration POLL = Duration.ofMillis(50);

  /** How long an interrupted program has between SIGTERM and SIGKILL. */
  private static final Duration GRACE = Duration.ofSeconds(2);

  private final Surroundings surroundings;

  Programs(Surroundings surroundings) {
    this.surroundings = surroundings;
  }

  void require(String name, String debianPackage) {
    if (surroundings.findProgram(name).isEmpty()) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND, "--against needs " + name + " (Debian: " + debianPackage + ")");
    }
  }

  /** Throws if there is no such program. */
  @CanIgnoreReturnValue
  Path locate(String name) {
    return surroundings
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

  /** Returns the last line that a program of the system printed. Its first names a failure. */
  @CanIgnoreReturnValue
  String run(String name, List<String> arguments) throws IOException {
    List<String> words = new ArrayList<>(List.of(locate(name).toString()));
    words.addAll(arguments);
    Process process = shell(SHIELDED, words).redirectErrorStream(true).start();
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
  void runIn(Path directory, List<String> command, Scratch scratch) throws IOException {
    List<String> words = new ArrayList<>(List.of(directory.toString()));
    words.add(locate(command.get(0)).toString());
    words.addAll(command.subList(1, command.size()));
    Process process = shell(IN_DIRECTORY, words).inheritIO().start();
    try {
      while (!process.waitFor(POLL.toMillis(), TimeUnit.MILLISECONDS)) {
        scratch.checkInterrupt();
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new FxfsException(ErrorCode.IO, "interrupted", e);
    } finally {
      end(process);
    }
    if (process.exitValue() != 0) {
      throw new FxfsException(
          ErrorCode.IO, command.get(0) + " ended with status " + process.exitValue());
    }
  }

  private static void end(Process process) {
    if (process.isAlive()) {
      List<ProcessHandle> family =
          Stream.concat(Stream.of(process.toHandle()), process.descendants()).toList();
      family.forEach(ProcessHandle::destroy);
      process.onExit().completeOnTimeout(process, GRACE.toMillis(), TimeUnit.MILLISECONDS).join();
      family.forEach(ProcessHandle::destroyForcibly);
    }
  }

  private ProcessBuilder shell(String script, List<String> words) {
    List<String> command = new ArrayList<>(List.of("/bin/sh", "-c", script, "fxfs"));
    command.addAll(words);
    ProcessBuilder builder = new ProcessBuilder(command);
    builder.environment().putAll(surroundings.variables());
    return builder;
  }
}
