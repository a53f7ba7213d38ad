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
 * Turns SIGINT and SIGTERM into a flag, and holds the process up while the command ends its work in
 * order. The wait is bounded: what is cut off then is as safe as after a crash.
 */
final class Interruption {
  /** For a command that only has to reach its next report of progress. */
  private static final Duration PATIENCE = Duration.ofSeconds(3);

  private final Thread hook = new Thread(this::onSignal, "fxfs-signal");
  private final CompletableFuture<OptionalInt> ended = new CompletableFuture<>();
  private volatile Duration patience = PATIENCE;
  private volatile boolean signalled;
  private boolean expected;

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
      // Said here, as the process ends once this returns.
      terminal.message(Messages.describe(e));
    } finally {
      interruption.end(status);
    }
    return status;
  }

  boolean hasCome() {
    return signalled;
  }

  /** Throws once a signal has come. */
  void check() {
    if (signalled) {
      throw new FxfsException(ErrorCode.IO, "interrupted");
    }
  }

  /** From now on a signal is the usual end: the command gets this long, and its own exit status. */
  void expect(Duration time) {
    patience = time;
    expected = true;
  }

  private void onSignal() {
    signalled = true;
    ended
        .completeOnTimeout(OptionalInt.empty(), patience.toMillis(), TimeUnit.MILLISECONDS)
        .join()
        .ifPresent(Runtime.getRuntime()::halt);
  }

  private void end(int status) {
    ended.complete(expected ? OptionalInt.of(status) : OptionalInt.empty());
    try {
      Runtime.getRuntime().removeShutdownHook(hook);
    } catch (IllegalStateException running) {
      // The hook ends the process.
    }
  }
}
