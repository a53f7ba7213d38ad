package dev.fxfs.internal.tools.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.Messages;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Logs what ends a thread of a mount, even when the heap is too full to build a message. */
final class FatalErrors implements Thread.UncaughtExceptionHandler {
  private final Logger log = LoggerFactory.getLogger("fxfs");
  private final String subject;
  private final byte[] outOfMemory;

  FatalErrors(String subject) {
    this.subject = subject;
    outOfMemory = ("ERROR " + subject + ": " + Messages.outOfMemory() + "\n").getBytes(UTF_8);
    // Links the calls in write() in advance, since linking needs memory too.
    write(0);
  }

  @Override
  public void uncaughtException(Thread thread, Throwable failure) {
    try {
      log.error("{}: {} ended: {}", subject, thread.getName(), Messages.describe(failure), failure);
    } catch (Error noRoomForAMessage) {
      write(outOfMemory.length);
    }
  }

  private void write(int length) {
    System.err.write(outOfMemory, 0, length);
    System.err.flush();
  }
}
