package dev.fxfs.internal.posix;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.util.concurrent.locks.ReentrantReadWriteLock;

/** Lets calls through until it is shut, which waits for those that are inside. Thread-safe. */
public final class CloseBarrier {
  private final ReentrantReadWriteLock lock = new ReentrantReadWriteLock();
  private volatile boolean open = true;

  /** After true, the same thread must {@link #leave}. */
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

  /** Returns whether it was open. Not to be called from inside. */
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
