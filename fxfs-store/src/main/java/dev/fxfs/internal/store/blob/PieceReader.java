package dev.fxfs.internal.store.blob;

import dev.fxfs.internal.store.node.FileContents;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Cuts a stream into the pieces that are each written by one transaction. One thread. */
final class PieceReader {
  /** Sixteen chunks of 64 KiB. */
  static final int BYTES = FileContents.MAX_WRITE_BYTES;

  private final InputStream in;
  private ByteBuffer current = ByteBuffer.allocate(BYTES);
  private @Nullable ByteBuffer spare;

  /** Reads the first piece, which is empty if the stream is. */
  PieceReader(InputStream in) throws IOException {
    this.in = in;
    fill();
  }

  /** The buffer stays valid across one call of {@link #next}, and the second call reuses it. */
  ByteBuffer current() {
    return current;
  }

  /** Whether the stream is known to end with the current piece. */
  boolean isLast() {
    return current.limit() < BYTES;
  }

  /** Reads another piece, and says whether there was one. */
  boolean next() throws IOException {
    if (isLast()) {
      return false;
    }
    ByteBuffer other = spare == null ? ByteBuffer.allocate(BYTES) : spare;
    spare = current;
    current = other;
    fill();
    return current.hasRemaining();
  }

  private void fill() throws IOException {
    current.clear().limit(in.readNBytes(current.array(), 0, BYTES));
  }
}
