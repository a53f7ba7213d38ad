package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.command.Event;
import java.nio.file.Path;
import java.util.function.Consumer;
import picocli.CommandLine.TypeConversionException;

/** What the commands share that name a volume's files. */
final class FileOptions {
  static final String PATH = "A path from the volume's own root, without the mount point.";

  private FileOptions() {}

  /** The bytes that were typed. */
  static byte[] bytesOf(String path) {
    if (path.isEmpty()) {
      throw new TypeConversionException("the path is empty; the root is /");
    }
    return path.getBytes(Messages.LOCALE_CHARSET);
  }

  static boolean isStandardStream(Path path) {
    return path.toString().equals("-");
  }

  /** Has {@code problems} tell of what a request has skipped, and passes other events on. */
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
