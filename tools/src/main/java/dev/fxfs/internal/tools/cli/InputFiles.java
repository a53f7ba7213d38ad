package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.command.MultipartStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.AccessMode;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads files one after another, each opened in its turn, and shows the progress. */
final class InputFiles implements MultipartStream.Source, AutoCloseable {
  static final Path STANDARD = Path.of("-");

  private final Deque<Path> waiting;
  private final Context context;
  private @Nullable InputStream open;
  private long doneBytes;
  private long totalBytes;

  /** Whether the total size is known, which it is not if one of them is a pipe. */
  private boolean totalIsKnown = true;

  /** Fails at once for a file that cannot be read, so that after a typing error none is stored. */
  InputFiles(List<Path> files, Context context) {
    this.context = context;
    waiting = new ArrayDeque<>(files);
    for (Path file : files) {
      if (file.equals(STANDARD)) {
        totalIsKnown = false;
      } else {
        measure(file);
      }
    }
  }

  private void measure(Path file) {
    try {
      file.getFileSystem().provider().checkAccess(file, AccessMode.READ);
      BasicFileAttributes attributes = Files.readAttributes(file, BasicFileAttributes.class);
      if (attributes.isDirectory()) {
        throw new FxfsException(
            ErrorCode.IS_DIRECTORY, "cannot read " + file + ": it is a directory");
      }
      totalIsKnown &= attributes.isRegularFile();
      totalBytes += attributes.size();
    } catch (IOException e) {
      throw Messages.cannot("read " + file, e);
    }
  }

  @Override
  public int read(byte[] into, int offset, int length) {
    Path file = waiting.getFirst();
    try {
      if (open == null && !file.equals(STANDARD)) {
        InputStream in = Files.newInputStream(file);
        open = Files.isRegularFile(file) ? in : new PipeInput(in);
      }
      int count =
          (open == null ? context.fromStandardInput().in() : open).read(into, offset, length);
      if (count < 0) {
        close();
        waiting.removeFirst();
      } else {
        doneBytes += count;
        // A small input may be someone typing, whom a progress line would disturb.
        if (totalIsKnown || doneBytes >= 1 << 20) {
          context.terminal().progressInBytes("storing", doneBytes, totalIsKnown ? totalBytes : 0);
        }
      }
      return count;
    } catch (IOException e) {
      throw Messages.cannot("read " + file, e);
    }
  }

  @Override
  public void close() {
    InputStream closing = open;
    open = null;
    try {
      if (closing != null) {
        closing.close();
      }
    } catch (IOException e) {
      throw Messages.cannot("close " + waiting.getFirst(), e);
    }
  }
}
