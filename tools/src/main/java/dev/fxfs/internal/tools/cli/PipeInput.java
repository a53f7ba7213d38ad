package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.BulkInput;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.time.Duration;

/**
 * Reads a pipe, and reports its end only if no signal is ending this process. Ctrl-C ends the
 * writer of a pipe at once, but the JVM only some milliseconds later, which is time enough to store
 * half of the data as if it were all.
 */
final class PipeInput extends BulkInput {
  private static final Duration SIGNAL_DELAY = Duration.ofMillis(200);

  private final InputStream in;
  private boolean ended;

  PipeInput(InputStream in) {
    this.in = in;
  }

  @Override
  protected int readSome(byte[] bytes, int offset, int length) throws IOException {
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
