package dev.fxfs.internal.tools.host;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.CopyOption;
import java.nio.file.Files;
import java.nio.file.Path;

/** Gives a finished file of the host its name, so that the user may remove the original next. */
public final class Renames {
  private Renames() {}

  /** Renames, and flushes the new directory. A drop box cannot be opened, nor flushed. */
  public static void durably(Path draft, Path file, CopyOption... options) throws IOException {
    Files.move(draft, file, options);
    Path folder = file.resolveSibling(".");
    if (Files.isReadable(folder)) {
      try (FileChannel names = FileChannel.open(folder)) {
        names.force(true);
      }
    }
  }
}
