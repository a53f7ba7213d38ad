package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** Has another program unmount: {@code fusermount3} or umount(8). */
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
    String complaint;
    try (var output = process.getInputStream()) {
      complaint = new String(output.readAllBytes(), Messages.LOCALE_CHARSET).strip();
    }
    if (process.onExit().join().exitValue() != 0) {
      boolean busy = complaint.endsWith("busy") || complaint.endsWith("busy.");
      throw busy ? Mounts.busy(target) : refusal(program, complaint);
    }
  }

  static FxfsException refusal(String program, String complaint) {
    return new FxfsException(
        ErrorCode.NOT_PERMITTED,
        complaint.isEmpty()
            ? program + " failed without saying why"
            : Printable.line(complaint.replace("\n", "; ")));
  }
}
