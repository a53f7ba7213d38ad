package dev.fxfs.internal.archive;

import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import org.apache.commons.compress.compressors.bzip2.BZip2CompressorInputStream;

/** Reads bzip2 streams in a row, and allows zeros after each: bsdtar pads its output to a block. */
final class PaddedBzip2Stream extends InputStream {
  private final BufferedInputStream compressed;
  private InputStream stream = InputStream.nullInputStream();

  PaddedBzip2Stream(BufferedInputStream compressed) {
    this.compressed = compressed;
  }

  @Override
  public int read() throws IOException {
    byte[] one = new byte[1];
    return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
  }

  @Override
  public int read(byte[] bytes, int offset, int length) throws IOException {
    int count = stream.read(bytes, offset, length);
    while (count < 0 && skipPadding()) {
      stream = new BZip2CompressorInputStream(compressed, /* decompressConcatenated= */ false);
      count = stream.read(bytes, offset, length);
    }
    return count;
  }

  /** Returns whether anything follows it. */
  private boolean skipPadding() throws IOException {
    int next;
    do {
      compressed.mark(1);
      next = compressed.read();
    } while (next == 0);
    compressed.reset();
    return next > 0;
  }
}
