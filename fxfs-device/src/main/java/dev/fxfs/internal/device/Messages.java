package dev.fxfs.internal.device;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.util.Locale;

/** Makes one-line messages out of text that users and other programs supply. */
public final class Messages {
  /** The charset that the JVM uses for paths and arguments. */
  public static final Charset LOCALE_CHARSET =
      Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));

  private Messages() {}

  /** A size in powers of 1024, such as {@code 1.5 GiB}. */
  public static String size(long bytes) {
    if (bytes < 1024) {
      return bytes + " B";
    }
    int power = (63 - Long.numberOfLeadingZeros(bytes)) / 10;
    double scaled = (double) bytes / (1L << (10 * power));
    return String.format(Locale.ROOT, "%.1f %ciB", scaled, "KMGTPE".charAt(power - 1));
  }

  /** The one-line message that a user sees for a failure. */
  public static String describe(Throwable failure) {
    if (failure instanceof OutOfMemoryError) {
      return outOfMemory() + " (" + Printable.line(String.valueOf(failure.getMessage())) + ")";
    }
    return Printable.line(
        failure instanceof FxfsException
            ? String.valueOf(failure.getMessage())
            : "internal error: " + failure + " (--debug shows where)");
  }

  public static String outOfMemory() {
    return "out of memory with a Java heap of "
        + size(Runtime.getRuntime().maxMemory())
        + "; FXFS_JAVA_OPTS=-XmxSIZE gives it more";
  }

  /** Adds the device's path to a failure of the engine, unless the message already has it. */
  public static FxfsException naming(Path device, FxfsException failure) {
    boolean named = String.valueOf(failure.getMessage()).contains(Printable.line(device) + ": ");
    return named ? failure : failure.in(device.toString());
  }

  /** A failure of the host system, as "cannot ACTION: reason". */
  public static FxfsException cannot(String action, IOException cause) {
    return HostErrors.failure("cannot " + action, cause);
  }
}
