package dev.fxfs.internal.archive;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdDecompressCtx;
import com.github.luben.zstd.ZstdException;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ReadableByteChannel;

/**
 * Reads zstd frames in a row, with a window of up to 128 MiB, which is the library's default. Its
 * own stream takes a later frame that is cut for the end.
 */
final class StrictZstdStream extends InputStream {
  /** A frame needs more memory than the limit. */
  static final class WindowTooLarge extends IOException {
    private static final long serialVersionUID = 1;
  }

  private final ReadableByteChannel compressed;
  private final ZstdDecompressCtx context = new ZstdDecompressCtx();
  private final ByteBuffer input = ByteBuffer.allocateDirect(Decompression.BUFFER_BYTES).flip();
  private final ByteBuffer output = ByteBuffer.allocateDirect(Decompression.BUFFER_BYTES).flip();
  private boolean betweenFrames = true;

  StrictZstdStream(InputStream compressed) {
    this.compressed = Channels.newChannel(compressed);
  }

  @Override
  public int read() throws IOException {
    return fill() ? output.get() & 0xff : -1;
  }

  @Override
  public int read(byte[] bytes, int offset, int length) throws IOException {
    if (length > 0 && !fill()) {
      return -1;
    }
    int count = Math.min(length, output.remaining());
    output.get(bytes, offset, count);
    return count;
  }

  /** Returns false at the end. */
  private boolean fill() throws IOException {
    while (!output.hasRemaining()) {
      boolean ended = false;
      if (!input.hasRemaining()) {
        ended = compressed.read(input.clear()) < 0;
        input.flip();
      }
      if (ended && betweenFrames) {
        return false;
      }
      try {
        betweenFrames = context.decompressDirectByteBufferStream(output.clear(), input);
      } catch (ZstdException e) {
        // This call negates the code, unlike the others.
        throw Math.abs(e.getErrorCode()) == Zstd.errFrameParameterWindowTooLarge()
            ? new WindowTooLarge()
            : new IOException(e.getMessage(), e);
      }
      if (!output.flip().hasRemaining() && ended && !betweenFrames) {
        throw new EOFException();
      }
    }
    return true;
  }

  @Override
  public void close() {
    context.close();
  }
}
