package dev.fxfs.internal.bench.parts;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;

/** A store that {@link LargeBlobs} measures. A change is durable when its call returns. */
interface BlobTarget extends Closeable {
  int CHUNK_BYTES = 64 * 1024;

  /** A key of forty hex digits, and a length in whole chunks. */
  record Name(String key, int chunks) {}

  /** Takes a blob's chunks in order. */
  interface Reader {
    void accept(byte[] chunk) throws IOException;
  }

  /** Returns the name under which it is stored. */
  Name write(Name name, InputStream content) throws IOException;

  void read(Name name, Reader reader) throws IOException;

  void unlink(Name name) throws IOException;
}
