package dev.fxfs.internal.fsck.scratch;

import dev.fxfs.internal.lsm.LayerSink;
import dev.fxfs.internal.lsm.LayerSource;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * A temporary file that only its owner can read. It is unlinked as soon as it is open, so a killed
 * run leaves nothing behind.
 */
public final class ScratchFile implements LayerSink, LayerSource {
  private final Path directory;
  private final long id;
  private final RandomAccessFile file;

  private long sizeBytes;

  ScratchFile(Path directory, long id) {
    this.directory = directory;
    this.id = id;
    try {
      Path path = Files.createTempFile(directory, "fxfs-fsck", null);
      try {
        file = new RandomAccessFile(path.toFile(), "rw");
      } finally {
        Files.delete(path);
      }

    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public long id() {
    return id;
  }

  @Override
  public long sizeBytes() {
    return sizeBytes;
  }

  @Override
  public synchronized void write(byte[] bytes, int offset, int length) {
    try {
      file.seek(sizeBytes);
      file.write(bytes, offset, length);
      sizeBytes += length;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public synchronized void read(long offsetBytes, byte[] into) {
    try {
      file.seek(offsetBytes);
      file.readFully(into);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  Path directory() {
    return directory;
  }

  RandomAccessFile descriptor() {
    return file;
  }

  @Override
  public void retire() {
    close();
  }

  void close() {
    try {
      if (file.getFD().valid()) {
        // Frees the space at once. Chronicle removes a mapping later, on a thread of its own.
        file.setLength(0);
        file.close();
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
