package dev.fxfs.internal.tools.cli;

/** Tells whether a signal, such as Ctrl-C's, is ending the process. */
final class Signals {
  private Signals() {}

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
