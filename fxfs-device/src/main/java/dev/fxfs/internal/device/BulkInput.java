package dev.fxfs.internal.device;

import java.io.IOException;
import java.io.InputStream;
import java.util.Objects;

/** An input stream whose subclasses implement only one read method. */
public abstract class BulkInput extends InputStream {
  /** Reads at least one byte of a range that is not empty, or returns -1 at the end. */
  protected abstract int readSome(byte[] into, int offset, int length) throws IOException;

  @Override
  public final int read() throws IOException {
    byte[] one = new byte[1];
    return readSome(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
  }

  @Override
  public final int read(byte[] into, int offset, int length) throws IOException {
    Objects.checkFromIndexSize(offset, length, into.length);
    return length == 0 ? 0 : readSome(into, offset, length);
  }
}
