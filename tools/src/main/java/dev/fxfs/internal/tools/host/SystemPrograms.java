package dev.fxfs.internal.tools.host;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.Messages;
import java.io.IOException;
import java.io.InputStream;

/** Runs the system's small programs, for what Java cannot do. */
public final class SystemPrograms {
  private SystemPrograms() {}

  /** What the program prints. It has failed if its status is above {@code highestGoodStatus}. */
  @CanIgnoreReturnValue
  public static String output(ProcessBuilder program, int highestGoodStatus) {
    String name = program.command().get(0);
    try {
      Process process = program.redirectError(ProcessBuilder.Redirect.DISCARD).start();
      try (InputStream output = process.getInputStream()) {
        String text = new String(output.readAllBytes(), Messages.LOCALE_CHARSET);
        int status = process.onExit().join().exitValue();
        if (status > highestGoodStatus) {
          throw new IOException("its exit status is " + status);
        }
        return text;
      }
    } catch (IOException e) {
      throw Messages.cannot("run " + name, e);
    }
  }
}
