package dev.fxfs.internal.nio;

import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.channels.FileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.List;

/**
 * The source of a {@code Files.move} out of an image. The JDK deletes the source without flushing
 * the copy, and that deletion may become durable first. So this stream flushes the copy.
 *
 * <p>The JDK does not tell where the copy is. It is found as an open file of the process that is
 * empty before the transfer and has the transferred size after it. Flushing another does no harm.
 */
final class MoveSourceStream extends FilterInputStream {
  private static final Path DESCRIPTORS = Path.of("/proc/self/fd");

  MoveSourceStream(InputStream in) {
    super(in);
  }

  @Override
  public long transferTo(OutputStream out) throws IOException {
    List<Path> empty = new ArrayList<>();
    String[] numbers = DESCRIPTORS.toFile().list();
    for (String number : numbers == null ? new String[0] : numbers) {
      if (isFileOfSize(DESCRIPTORS.resolve(number), 0)) {
        empty.add(DESCRIPTORS.resolve(number));
      }
    }
    long bytes = in.transferTo(out);
    for (Path descriptor : empty) {
      if (isFileOfSize(descriptor, bytes)) {
        flush(descriptor, bytes);
      }
    }
    return bytes;
  }

  private static void flush(Path descriptor, long bytes) throws IOException {
    try {
      Path file = Files.readSymbolicLink(descriptor);
      // An empty file may be a lock file, and closing it here would drop the process's lock.
      if (bytes > 0) {
        force(descriptor);
      }
      if (file.isAbsolute() && isOnDisk(descriptor, file)) {
        force(file.resolveSibling(""));
      }
    } catch (NoSuchFileException | AccessDeniedException closedOrUnreadable) {
      // It was another thread's file, or it cannot be opened a second time.
    }
  }

  /** Files of {@code /proc} and the like are empty too, and their directories refuse a flush. */
  private static boolean isOnDisk(Path descriptor, Path file) throws IOException {
    return Files.isSameFile(descriptor, file) && file.toFile().getTotalSpace() > 0;
  }

  private static void force(Path path) throws IOException {
    try (FileChannel channel = FileChannel.open(path)) {
      channel.force(true);
    }
  }

  private static boolean isFileOfSize(Path descriptor, long bytes) {
    try {
      BasicFileAttributes file = Files.readAttributes(descriptor, BasicFileAttributes.class);
      return file.isRegularFile() && file.size() == bytes;
    } catch (IOException closed) {
      return false;
    }
  }
}
