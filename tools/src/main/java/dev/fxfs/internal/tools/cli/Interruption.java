package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import java.time.Duration;
import java.util.OptionalInt;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.ToIntFunction;

/**
 * Turns SIGINT and SIGTERM into a flag, and delays the exit while the command stops cleanly. The
 * delay is bounded: work that is cut off after it is as safe as after a crash.
 */
final class Interruption {
  /** For a command that only has to reach its next report of progress. */
  private static final Duration DEFAULT_GRACE_PERIOD = Duration.ofSeconds(3);

  private final Thread hook = new Thread(this::onSignal, "fxfs-signal");
  private final CompletableFuture<OptionalInt> ended = new CompletableFuture<>();
  private volatile Duration gracePeriod = DEFAULT_GRACE_PERIOD;
  private volatile boolean signalled;
  private boolean signalIsNormalEnd;

  private Interruption() {}

  /** Runs a command's work and returns its exit status. */
  static int during(Terminal terminal, ToIntFunction<Interruption> work) {
    Interruption interruption = new Interruption();
    Runtime.getRuntime().addShutdownHook(interruption.hook);
    int status = Subcommand.FAILED;
    try {
      status = work.applyAsInt(interruption);
      terminal.flush();
    } catch (FxfsException e) {
      if (!interruption.signalled) {
        throw e;
      }
      // Printed here, because the process ends as soon as this returns.
      terminal.message(Messages.describe(e));
    } finally {
      interruption.end(status);
    }
    return status;
  }

  boolean wasSignalled() {
    return signalled;
  }

  /** Throws once a signal has come. */
  void check() {
    if (signalled) {
      throw new FxfsException(ErrorCode.IO, "interrupted");
    }
  }

  /**
   * Makes a signal the normal way to end: the command gets this long to stop, and sets the exit
   * status.
   */
  void treatAsNormalEnd(Duration time) {
    gracePeriod = time;
    signalIsNormalEnd = true;
  }

  private void onSignal() {
    signalled = true;
    ended
        .completeOnTimeout(OptionalInt.empty(), gracePeriod.toMillis(), TimeUnit.MILLISECONDS)
        .join()
        .ifPresent(Runtime.getRuntime()::halt);
  }

  private void end(int status) {
    ended.complete(signalIsNormalEnd ? OptionalInt.of(status) : OptionalInt.empty());
    Signals.removeHook(hook);
  }
}
