package dev.fxfs.internal.tools.cli;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.util.function.Supplier;

/** What to do when a signal, such as Ctrl-C's, is ending the process. */
final class Signals {
  private Signals() {}

  /** Runs {@code work}. If a signal comes meanwhile, {@code cleanUp} runs on another thread. */
  static void withCleanUp(Runnable cleanUp, Runnable work) {
    withCleanUp(
        cleanUp,
        () -> {
          work.run();
          return true;
        });
  }

  @CanIgnoreReturnValue
  static <T> T withCleanUp(Runnable cleanUp, Supplier<T> work) {
    Thread hook = new Thread(cleanUp, "fxfs-clean-up");
    Runtime.getRuntime().addShutdownHook(hook);
    try {
      return work.get();
    } finally {
      removeHook(hook);
    }
  }

  /** Removes a shutdown hook. Returns false if it is too late, because the hooks are running. */
  @CanIgnoreReturnValue
  static boolean removeHook(Thread hook) {
    try {
      Runtime.getRuntime().removeShutdownHook(hook);
      return true;
    } catch (IllegalStateException shuttingDown) {
      return false;
    }
  }

  static boolean areEndingProcess() {
    return !removeHook(Thread.currentThread());
  }
}
