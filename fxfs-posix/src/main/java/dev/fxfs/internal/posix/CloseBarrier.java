package dev.fxfs.internal.posix;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.util.concurrent.locks.ReentrantReadWriteLock;

/** Admits calls until it is closed. Closing waits for the calls under way. Thread-safe. */
public final class CloseBarrier {
  private final ReentrantReadWriteLock lock = new ReentrantReadWriteLock();
  private volatile boolean open = true;

  /** Returns false if it is closed. Otherwise the same thread must call {@link #leave}. */
  public boolean enter() {
    lock.readLock().lock();
    if (open) {
      return true;
    }
    leave();
    return false;
  }

  public void leave() {
    lock.readLock().unlock();
  }

  public boolean isOpen() {
    return open;
  }

  /** Returns whether it was open. Deadlocks if called between enter and leave. */
  @CanIgnoreReturnValue
  public boolean close() {
    lock.writeLock().lock();
    try {
      boolean wasOpen = open;
      open = false;
      return wasOpen;
    } finally {
      lock.writeLock().unlock();
    }
  }
}
