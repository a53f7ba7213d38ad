package dev.fxfs.internal.tools.command;

/**
 * What a request tells its user while it runs. An event must be a record in a package of this
 * module, since it may travel as JSON. Those that only one command uses are in its file.
 */
public interface Event {

  /** A problem that does not fail the request. */
  record Warned(String message) implements Event {}

  /** A file that was passed over, and why. */
  record Skipped(String message) implements Event {}

  /** {@code totalBytes} is an estimate. */
  record Progressed(long doneBytes, long totalBytes) implements Event {}
}
