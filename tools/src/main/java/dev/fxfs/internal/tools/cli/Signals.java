package dev.fxfs.internal.tools.cli;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.util.function.Supplier;

/** What to do when a signal, such as Ctrl-C's, is ending the process. */
final class Signals {
  private Signals() {}

  /** Runs {@code work}, and {@code cleanUp} beside it if a signal comes meanwhile. */
  static void cleaningUp(Runnable cleanUp, Runnable work) {
    cleaningUp(
        cleanUp,
        () -> {
          work.run();
          return true;
        });
  }

  @CanIgnoreReturnValue
  static <T> T cleaningUp(Runnable cleanUp, Supplier<T> work) {
    Thread hook = new Thread(cleanUp, "fxfs-clean-up");
    Runtime.getRuntime().addShutdownHook(hook);
    try {
      return work.get();
    } finally {
      if (!areEndingProcess()) {
        Runtime.getRuntime().removeShutdownHook(hook);
      }
    }
  }

  static boolean areEndingProcess() {
    try {
      // Throws once the JVM has begun to shut down.
      Runtime.getRuntime().removeShutdownHook(Thread.currentThread());
      return false;
    } catch (IllegalStateException e) {
      return true;
    }
  }
}
