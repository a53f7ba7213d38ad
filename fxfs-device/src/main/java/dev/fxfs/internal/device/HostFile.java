package dev.fxfs.internal.device;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.AbstractExecutorService;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A descriptor that interrupts cannot disturb. A {@code FileChannel} closes, for all its users,
 * when one of them is interrupted. An asynchronous channel does not, and with an executor that runs
 * each task on the caller's thread it makes the same plain system calls. Tests extend it to make
 * reads fail.
 */
class HostFile implements Closeable {
  /** Two bytes far past any file's end are locked on their own, for {@link #relock}. */
  private static final long RENEWABLE_START = 1L << 62;

  private static final int RENEWABLE_BYTES = 2;

  /** The JDK copies a heap buffer through a native one of its size, which each thread keeps. */
  private static final int HEAP_STEP_BYTES = 256 << 10;

  private final AsynchronousFileChannel channel;

  @GuardedBy("this")
  private final List<FileLock> renewableLocks = new ArrayList<>();

  HostFile(Path path, OpenOption... options) throws IOException {
    channel = AsynchronousFileChannel.open(path, Set.of(options), new CallerRuns());
  }

  static boolean isUnix(Path path) {
    return path.getFileSystem().supportedFileAttributeViews().contains("unix");
  }

  /** Opens a file for direct I/O. Null if the host cannot do that. */
  static @Nullable HostFile openDirect(Path path) {
    try {
      // By name, since the compiler warns of this class and the warning cannot be suppressed.
      Object option =
          Class.forName("com.sun.nio.file.ExtendedOpenOption").getField("DIRECT").get(null);
      return new HostFile(path, StandardOpenOption.READ, (OpenOption) option);
    } catch (IOException | ReflectiveOperationException | UnsupportedOperationException e) {
      return null;
    }
  }

  /** Locks the whole file until it is closed, or returns false when another holds it. */
  synchronized boolean tryLock(boolean shared) throws IOException {
    try {
      if (channel.tryLock(0, RENEWABLE_START, shared) == null) {
        return false;
      }
      for (int i = 0; i < RENEWABLE_BYTES; i++) {
        FileLock lock = channel.tryLock(RENEWABLE_START + i, 1, shared);
        if (lock == null) {
          return false;
        }
        renewableLocks.add(lock);
      }
      return true;
    } catch (OverlappingFileLockException heldByOtherCodeInThisProcess) {
      return false;
    }
  }

  /**
   * Renews enough of a lock that the host has dropped to keep other openers out. Java must release
   * a lock before it takes it again, so there are two, and one is always held.
   */
  synchronized void relock() throws IOException {
    for (int i = 0; i < renewableLocks.size(); i++) {
      FileLock old = renewableLocks.get(i);
      old.release();
      try {
        FileLock renewed = channel.tryLock(old.position(), 1, old.isShared());
        renewableLocks.set(i, renewed == null ? old : renewed);
      } catch (OverlappingFileLockException heldByOtherCodeInThisProcess) {
        return;
      }
    }
  }

  long sizeBytes() throws IOException {
    return channel.size();
  }

  void read(long offsetBytes, ByteBuffer into) throws IOException {
    long at = offsetBytes;
    while (into.hasRemaining()) {
      int count = result(channel.read(stepOf(into), at));
      if (count < 0) {
        throw new EOFException("the file has been cut short");
      }
      into.position(into.position() + count);
      at += count;
    }
  }

  void write(long offsetBytes, ByteBuffer from) throws IOException {
    long at = offsetBytes;
    while (from.hasRemaining()) {
      int count = result(channel.write(stepOf(from), at));
      from.position(from.position() + count);
      at += count;
    }
  }

  /** Truncates the file, or extends it with a hole. */
  void setSize(long sizeBytes) throws IOException {
    if (sizeBytes > channel.size()) {
      write(sizeBytes - 1, ByteBuffer.allocate(1));
    } else {
      channel.truncate(sizeBytes);
    }
  }

  void force(boolean withMetadata) throws IOException {
    channel.force(withMetadata);
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }

  private static ByteBuffer stepOf(ByteBuffer whole) {
    int length =
        whole.isDirect() ? whole.remaining() : Math.min(whole.remaining(), HEAP_STEP_BYTES);
    return whole.slice(whole.position(), length);
  }

  private static int result(Future<Integer> finished) throws IOException {
    boolean interrupted = false;
    try {
      while (true) {
        try {
          return finished.get();
        } catch (InterruptedException e) {
          interrupted = true;
        } catch (ExecutionException e) {
          throw e.getCause() instanceof IOException cause ? cause : new IOException(e.getCause());
        }
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  /** Owns no thread, so there is nothing to shut down. */
  private static final class CallerRuns extends AbstractExecutorService {
    @Override
    public void execute(Runnable task) {
      task.run();
    }

    @Override
    public void shutdown() {}

    @Override
    public List<Runnable> shutdownNow() {
      return List.of();
    }

    @Override
    public boolean isShutdown() {
      return false;
    }

    @Override
    public boolean isTerminated() {
      return false;
    }

    @Override
    public boolean awaitTermination(long timeout, TimeUnit unit) {
      return false;
    }
  }
}
