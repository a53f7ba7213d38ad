package dev.fxfs.internal.tools.cli;

import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.time.Duration;

/**
 * A pipe, whose end is believed only if this process is not being stopped. Ctrl-C ends the writer
 * of a pipe at once, but the JVM only some milliseconds later, which is time enough to store half
 * of the data as if it were all.
 */
final class PipeInput extends InputStream {
  private static final Duration SIGNAL_DELAY = Duration.ofMillis(200);

  private final InputStream in;
  private boolean ended;

  PipeInput(InputStream in) {
    this.in = in;
  }

  @Override
  public int read() throws IOException {
    byte[] one = new byte[1];
    return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
  }

  @Override
  public int read(byte[] bytes, int offset, int length) throws IOException {
    int count = ended ? -1 : in.read(bytes, offset, length);
    if (count < 0 && !ended) {
      try {
        Thread.sleep(SIGNAL_DELAY.toMillis());
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
      }
      if (Thread.currentThread().isInterrupted() || Signals.areEndingProcess()) {
        throw new InterruptedIOException("interrupted");
      }
      ended = true;
    }
    return count;
  }

  @Override
  public void close() throws IOException {
    in.close();
  }
}
