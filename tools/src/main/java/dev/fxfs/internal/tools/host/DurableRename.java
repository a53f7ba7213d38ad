package dev.fxfs.internal.tools.host;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.CopyOption;
import java.nio.file.Files;
import java.nio.file.Path;

/** Renames a finished output file durably, since the user may delete its source next. */
public final class DurableRename {
  private DurableRename() {}

  /** Renames, and syncs the new directory unless it is unreadable and so cannot be opened. */
  public static void move(Path draft, Path file, CopyOption... options) throws IOException {
    Files.move(draft, file, options);
    Path folder = file.resolveSibling(".");
    if (Files.isReadable(folder)) {
      try (FileChannel names = FileChannel.open(folder)) {
        names.force(true);
      }
    }
  }
}
