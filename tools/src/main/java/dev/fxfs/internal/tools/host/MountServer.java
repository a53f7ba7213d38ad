package dev.fxfs.internal.tools.host;

/** What the process behind a mount holds open. Any thread may close it, and more than one. */
public interface MountServer extends AutoCloseable {
  /** Waits until the last mount has ended, and then closes. */
  void serve();

  /** Ends every mount, and returns once everything is durable and released. */
  @Override
  void close();
}
