package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** Unmounts or changes a mount by running {@code fusermount3}, umount(8) or mount(8). */
final class UnmountProgram {
  private UnmountProgram() {}

  /**
   * Throws BUSY for a mount that is in use.
   *
   * @throws IOException if the program cannot be run
   */
  static void run(String target, String program, String... options) throws IOException {
    List<String> command = new ArrayList<>(List.of(program));
    command.addAll(List.of(options));
    command.addAll(List.of("--", target));
    ProcessBuilder builder = new ProcessBuilder(command);
    builder.redirectErrorStream(true).environment().put("LC_ALL", "C");
    Process process = builder.start();
    process.getOutputStream().close();
    String errorOutput;
    try (var output = process.getInputStream()) {
      errorOutput = new String(output.readAllBytes(), Messages.LOCALE_CHARSET).strip();
    }
    if (process.onExit().join().exitValue() != 0) {
      boolean busy = errorOutput.endsWith("busy") || errorOutput.endsWith("busy.");
      throw busy ? Mounts.busy(target) : refusal(program, errorOutput);
    }
  }

  static FxfsException refusal(String program, String errorOutput) {
    return new FxfsException(
        ErrorCode.NOT_PERMITTED,
        errorOutput.isEmpty()
            ? program + " failed without saying why"
            : Printable.line(errorOutput.replace("\n", "; ")));
  }
}
