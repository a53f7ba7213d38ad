package dev.fxfs.internal.archive;

import java.io.BufferedInputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.zip.GZIPInputStream;

/**
 * Allows only zeros after the last member. The JDK takes a later member whose header is damaged or
 * cut for the end of the stream.
 */
final class StrictGzipStream extends GZIPInputStream {
  private static final int TRAILER_BYTES = 8;

  /** Covers one read, and the trailer and header that the JDK reads after it. */
  private static final int MARK_BYTES = 4 * Decompression.BUFFER_BYTES;

  private boolean ended;

  StrictGzipStream(BufferedInputStream compressed) throws IOException {
    super(compressed, Decompression.BUFFER_BYTES);
  }

  @Override
  protected void fill() throws IOException {
    in.mark(MARK_BYTES);
    super.fill();
  }

  @Override
  public int read(byte[] bytes, int offset, int length) throws IOException {
    int count = super.read(bytes, offset, length);
    if (count < 0 && !ended) {
      requireOnlyPadding();
      ended = true;
    }
    return count;
  }

  private void requireOnlyPadding() throws IOException {
    in.reset();
    in.skipNBytes((long) len - inf.getRemaining() + TRAILER_BYTES);
    byte[] zeros = new byte[buf.length];
    for (int count = in.read(buf); count > 0; count = in.read(buf)) {
      if (!Arrays.equals(buf, 0, count, zeros, 0, count)) {
        throw new IOException("what follows a gzip member is not another one");
      }
    }
  }
}
