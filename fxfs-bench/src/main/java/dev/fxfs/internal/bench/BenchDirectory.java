package dev.fxfs.internal.bench;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;

/**
 * The temporary folder for a benchmark's files. While it exists, a signal does not end the process:
 * it makes {@link #checkInterrupt} throw, and waits for {@link #close}.
 */
final class BenchDirectory implements AutoCloseable {
  /** A stuck kernel must not make the process ignore a signal for ever. */
  private static final Duration CLEANUP_TIMEOUT = Duration.ofSeconds(60);

  private final Thread signalHook = new Thread(this::onSignal, "fxfs-bench-signal");
  private final CountDownLatch closed = new CountDownLatch(1);
  private final Path folder;
  private volatile boolean interrupted;

  BenchDirectory(Path parent) {
    Runtime.getRuntime().addShutdownHook(signalHook);
    try {
      folder = Files.createTempDirectory(parent.toRealPath(), "fxfs-bench");
    } catch (IOException e) {
      release();
      throw Messages.cannot("make a folder in " + parent + " (TMPDIR names another place)", e);
    }
  }

  Path folder() {
    return folder;
  }

  Path image() {
    return folder.resolve("image");
  }

  Path recording() {
    return folder.resolve("recording");
  }

  Path mountPoint() {
    return folder.resolve("mnt");
  }

  Path trace() {
    return folder.resolve("trace.csv");
  }

  Writer appendToTrace() throws IOException {
    return Files.newBufferedWriter(trace(), StandardOpenOption.APPEND);
  }

  void checkInterrupt() {
    if (interrupted) {
      throw new FxfsException(ErrorCode.IO, "interrupted");
    }
  }

  /** Deletes known names and never recursively, in case a mount could not be removed. */
  @Override
  public void close() {
    try {
      for (Path path : List.of(image(), recording(), trace(), mountPoint(), folder)) {
        Files.deleteIfExists(path);
      }
    } catch (IOException e) {
      throw Messages.cannot("remove " + folder, e);
    } finally {
      release();
    }
  }

  private void release() {
    closed.countDown();
    try {
      Runtime.getRuntime().removeShutdownHook(signalHook);
    } catch (IllegalStateException signalled) {
      // The hook is already running, and the latch above has released it.
    }
  }

  private void onSignal() {
    interrupted = true;
    try {
      if (!closed.await(CLEANUP_TIMEOUT.toSeconds(), TimeUnit.SECONDS)) {
        System.err.println("fxfs: the benchmark is stuck, and leaves " + Printable.line(folder));
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
