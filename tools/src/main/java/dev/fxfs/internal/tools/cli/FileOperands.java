package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.command.Event;
import java.nio.file.Path;
import java.util.function.Consumer;
import picocli.CommandLine.TypeConversionException;

/** Helpers for the commands whose operands are paths in a volume. */
final class FileOperands {
  static final String PATH = "A path from the volume's own root, or a path in TARGET's mount.";

  private FileOperands() {}

  static void requireNotEmpty(String path) {
    if (path.isEmpty()) {
      throw new TypeConversionException("the path is empty; the root is /");
    }
  }

  /** The bytes that were typed. */
  static byte[] bytesOf(String path) {
    requireNotEmpty(path);
    return path.getBytes(Messages.LOCALE_CHARSET);
  }

  static boolean isStandardStream(Path path) {
    return path.toString().equals("-");
  }

  /**
   * Reports the files that a request has skipped to {@code problems}, and passes other events on.
   */
  static Consumer<Event> reporting(Problems problems, Consumer<Event> others) {
    return event -> {
      if (event instanceof Event.Skipped skipped) {
        problems.report(skipped.message());
      } else {
        others.accept(event);
      }
    };
  }

  static int statusOf(Problems problems) {
    return problems.count() == 0 ? Subcommand.DONE : Subcommand.FAILED;
  }
}
