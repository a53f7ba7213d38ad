package dev.fxfs.internal.store.blob;

import dev.fxfs.internal.store.node.Contents;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Cuts a stream into the pieces that are each written by one transaction. One thread. */
final class Pieces {
  /** Sixteen chunks of 64 KiB. */
  static final int BYTES = Contents.MAX_WRITE_BYTES;

  private final InputStream in;
  private ByteBuffer present = ByteBuffer.allocate(BYTES);
  private @Nullable ByteBuffer spare;

  /** Reads the first piece, which is empty if the stream is. */
  Pieces(InputStream in) throws IOException {
    this.in = in;
    fill();
  }

  /** It stays as it is until the second call of {@link #next} from now. */
  ByteBuffer present() {
    return present;
  }

  /** Whether the stream is known to end with the present piece. */
  boolean isLast() {
    return present.limit() < BYTES;
  }

  /** Reads another piece, and says whether there was one. */
  boolean next() throws IOException {
    if (isLast()) {
      return false;
    }
    ByteBuffer other = spare == null ? ByteBuffer.allocate(BYTES) : spare;
    spare = present;
    present = other;
    fill();
    return present.hasRemaining();
  }

  private void fill() throws IOException {
    present.clear().limit(in.readNBytes(present.array(), 0, BYTES));
  }
}
