package dev.fxfs.internal.cluster.rpc;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;

/** The programs that the fixtures run. */
public final class Programs {
  private Programs() {}

  /** Skips the test if the program is not installed, which tools/check reports. */
  public static void assumeInstalled(String program) {
    assumeTrue(
        Stream.of(System.getenv("PATH").split(":"))
            .anyMatch(directory -> Files.isExecutable(Path.of(directory, program))),
        program + " is not installed");
  }

  /** Runs a command whose words have no spaces, and requires it to succeed. */
  public static void run(Path directory, String command) {
    try {
      Process process =
          new ProcessBuilder(command.split(" "))
              .directory(directory.toFile())
              .redirectErrorStream(true)
              .start();
      process.getOutputStream().close();
      String output = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
      assertThat(process.onExit().join().exitValue()).as(command + ": " + output).isZero();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
