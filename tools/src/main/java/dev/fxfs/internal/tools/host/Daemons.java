package dev.fxfs.internal.tools.host;

import com.google.errorprone.annotations.CanIgnoreReturnValue;

/** Starts threads that do not keep the process alive. */
public final class Daemons {
  private Daemons() {}

  @CanIgnoreReturnValue
  public static Thread start(String name, Runnable work) {
    Thread thread = new Thread(work, name);
    thread.setDaemon(true);
    thread.start();
    return thread;
  }
}
