package dev.fxfs.internal.bench.workload;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;

/** What a workload needs of a file system. Paths are relative, with slashes. For one thread. */
public interface FileTree extends Closeable {
  /** An open file. */
  interface Handle {
    /** Writes all of the rest of {@code from}. */
    void write(long offsetBytes, ByteBuffer from) throws IOException;

    void fsync() throws IOException;

    long sizeBytes() throws IOException;

    void close() throws IOException;
  }

  void mkdir(String path) throws IOException;

  Handle create(String path) throws IOException;

  Handle open(String path) throws IOException;

  /** Replaces {@code to}. */
  void rename(String from, String to) throws IOException;

  void delete(String path) throws IOException;

  long availableBytes() throws IOException;

  /** Closes the files that a failed workload left open, which would hold up an unmount. */
  @Override
  void close() throws IOException;
}
