package dev.fxfs.internal.tools.cli;

import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.fxfs.internal.archive.StagingDirectory;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.host.DurableRename;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.AccessMode;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.function.Consumer;

/** Writes a user's file under a temporary name, and renames it once it is complete and durable. */
final class AtomicFile {
  private AtomicFile() {}

  /** After a failure the file is as it was. A pipe or a device is written directly. */
  static void write(Path file, Consumer<OutputStream> content) {
    try {
      if (Files.isDirectory(file)) {
        throw new FxfsException(
            ErrorCode.IS_DIRECTORY, "cannot write to " + file + ": it is a directory");
      }
      if (!Files.exists(file)) {
        replace(file.toAbsolutePath(), content);
      } else if (Files.isRegularFile(file) && !isDescriptor(file)) {
        file.getFileSystem().provider().checkAccess(file, AccessMode.WRITE);
        replace(file.toRealPath(), content);
      } else {
        try (OutputStream out =
            Files.newOutputStream(file, Files.isRegularFile(file) ? APPEND : WRITE)) {
          content.accept(out);
        }
      }
    } catch (IOException e) {
      throw Messages.cannot("write to " + file, e);
    }
  }

  /**
   * The shell has such a file open and has decided whether to truncate it. It would not see a
   * replacement.
   */
  private static boolean isDescriptor(Path file) {
    return file.toString().matches("/dev/(stdout|stderr|fd/\\d+)|/proc/.*");
  }

  private static void replace(Path file, Consumer<OutputStream> content) throws IOException {
    try (StagingDirectory staging = StagingDirectory.createIn(file.resolveSibling(""))) {
      Path draft = staging.path().resolve("file");
      try (FileChannel channel = FileChannel.open(draft, CREATE_NEW, WRITE)) {
        if (Files.exists(file)
            && !Files.getPosixFilePermissions(file).equals(Files.getPosixFilePermissions(draft))) {
          Files.setPosixFilePermissions(draft, Files.getPosixFilePermissions(file));
        }
        Signals.withCleanUp(
            staging::close, () -> content.accept(Channels.newOutputStream(channel)));
        channel.force(true);
      }
      DurableRename.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
    }
  }
}
