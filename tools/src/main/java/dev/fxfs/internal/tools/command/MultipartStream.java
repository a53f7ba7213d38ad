package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.BulkInput;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;

/**
 * Carries several streams of unknown length, called parts, in one. A part is a series of chunks,
 * each a length and that many bytes, and ends with an empty chunk. So a truncated part is never
 * taken for a complete one.
 */
public final class MultipartStream {
  private static final int CHUNK_BYTES = 1 << 20;

  private MultipartStream() {}

  /** Gives the bytes of the current part, and -1 once at the end of each. */
  public interface Source {
    int read(byte[] into, int offset, int length) throws IOException;
  }

  /** Asks the source only when all that it gave before has been taken. */
  public static InputStream join(Source source, int count) {
    return new Joined(source, count);
  }

  /** The next part, which must be read to its end. */
  public static InputStream next(InputStream joined) {
    return new Part(new DataInputStream(joined));
  }

  private static final class Joined extends BulkInput {
    private final Source source;
    private final ByteBuffer chunk = ByteBuffer.allocate(CHUNK_BYTES).limit(0);
    private int partsLeft;

    Joined(Source source, int count) {
      this.source = source;
      partsLeft = count;
    }

    @Override
    protected int readSome(byte[] into, int offset, int length) throws IOException {
      if (!chunk.hasRemaining()) {
        if (partsLeft == 0) {
          return -1;
        }
        int count =
            Math.max(0, source.read(chunk.array(), Integer.BYTES, CHUNK_BYTES - Integer.BYTES));
        partsLeft -= count == 0 ? 1 : 0;
        chunk.clear().putInt(0, count).limit(Integer.BYTES + count);
      }
      int count = Math.min(length, chunk.remaining());
      chunk.get(into, offset, count);
      return count;
    }
  }

  private static final class Part extends BulkInput {
    private final DataInputStream joined;
    private int left;
    private boolean ended;

    Part(DataInputStream joined) {
      this.joined = joined;
    }

    @Override
    protected int readSome(byte[] into, int offset, int length) throws IOException {
      if (left == 0 && !ended) {
        left = joined.readInt();
        ended = left == 0;
      }
      if (ended) {
        return -1;
      }
      int count = Math.min(length, left);
      joined.readFully(into, offset, count);
      left -= count;
      return count;
    }
  }
}
