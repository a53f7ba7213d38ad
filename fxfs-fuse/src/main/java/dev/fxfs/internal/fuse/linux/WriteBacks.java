package dev.fxfs.internal.fuse.linux;

import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.IntSupplier;

/**
 * Counts the kernel's write-backs of dirty pages. On most mounts {@code syncfs} only starts them,
 * so its caller uses this to tell when they have finished. Thread-safe.
 */
public final class WriteBacks {

  private final AtomicLong begun = new AtomicLong();
  private final AtomicLong ended = new AtomicLong();
  private final List<Watch> watches = new CopyOnWriteArrayList<>();

  /** Collects the files that are written back until it is closed. */
  public final class Watch implements AutoCloseable {
    private final Set<Long> inodes = ConcurrentHashMap.newKeySet();

    public int fileCount() {
      return inodes.size();
    }

    @Override
    public void close() {
      watches.remove(this);
    }
  }

  /** Runs one such write, and returns its result. */
  public int count(long inode, IntSupplier write) {
    begun.incrementAndGet();
    try {
      watches.forEach(watch -> watch.inodes.add(inode));
      return write.getAsInt();
    } finally {
      ended.incrementAndGet();
    }
  }

  public Watch watch() {
    Watch watch = new Watch();
    watches.add(watch);
    return watch;
  }

  /** Returns whether no write-back was under way at any time while {@code work} ran. */
  public boolean isIdleDuring(Runnable work) {
    long before = ended.get();
    work.run();
    return begun.get() == before;
  }
}
