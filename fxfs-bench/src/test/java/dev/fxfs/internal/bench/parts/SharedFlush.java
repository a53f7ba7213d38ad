package dev.fxfs.internal.bench.parts;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Counter;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;

/**
 * Shows concurrent fsyncs sharing a flush. Each writer overwrites a page of its own file through
 * the {@link Vfs} and syncs, again and again. The one argument is the seconds for each count.
 */
public final class SharedFlush {
  private static final List<Integer> WRITERS = List.of(1, 4, 16);
  private static final int IMAGE_BYTES = 256 << 20;
  private static final int FILE_PAGES = 256;
  private static final int PAGE_BYTES = BlockDevice.BLOCK_BYTES;

  private record Score(double fsyncsPerSecond, double fsyncsPerFlush) {}

  private SharedFlush() {}

  public static void main(String[] args)
      throws IOException, InterruptedException, ExecutionException {
    if (args.length > 1 || (args.length == 1 && !args[0].matches("[1-9]\\d{0,3}"))) {
      System.err.println("The one argument is the seconds for each count of writers, 1 to 9999.");
      System.exit(2);
    }
    Duration duration = Duration.ofSeconds(args.length == 0 ? 4 : Integer.parseInt(args[0]));
    try (TemporaryFolder folder = TemporaryFolder.create();
        FileDevice device = FileDevice.open(filled(folder.path().resolve("image")), false)) {
      // This round is for the JIT compiler.
      measure(device, 16, duration);
      System.out.println("writers  fsyncs/s  fsyncs/flush");
      for (int writers : WRITERS) {
        Score score = measure(device, writers, duration);
        System.out.printf(
            Locale.ROOT,
            "%7d  %8.0f  %12.2f%n",
            writers,
            score.fsyncsPerSecond,
            score.fsyncsPerFlush);
      }
    }
  }

  /** In a sparse image, each flush would also wait for the host to allocate blocks. */
  private static Path filled(Path image) throws IOException {
    byte[] zeros = new byte[1 << 20];
    try (OutputStream out = Files.newOutputStream(image)) {
      for (long at = 0; at < IMAGE_BYTES; at += zeros.length) {
        out.write(zeros);
      }
    }
    return image;
  }

  @CanIgnoreReturnValue
  private static Score measure(BlockDevice device, int writers, Duration duration)
      throws InterruptedException, ExecutionException {
    Engine.format(device, new FormatOptions("", 0, 0), Options.defaults());
    ExecutorService threads = Executors.newFixedThreadPool(writers);
    try (Engine engine = Engine.open(device, Options.defaults())) {
      Vfs vfs = new Vfs(new LocalBackend(engine.volume(Engine.DEFAULT_VOLUME)), Clock.systemUTC());
      List<Callable<Long>> jobs = new ArrayList<>();
      for (int i = 0; i < writers; i++) {
        Inode file =
            vfs.create(Vfs.ROOT, Name.of("file-" + i), FileType.REGULAR, 0644, 0, new Owner(0, 0));
        jobs.add(() -> writeAndSync(vfs, file.id(), duration));
      }
      long flushesBefore = flushes(engine);
      long start = System.nanoTime();
      double fsyncs = 0;
      for (Future<Long> job : threads.invokeAll(jobs)) {
        fsyncs += job.get().doubleValue();
      }
      double seconds = (System.nanoTime() - start) / 1e9;
      return new Score(fsyncs / seconds, fsyncs / (flushes(engine) - flushesBefore));
    } finally {
      threads.shutdown();
    }
  }

  private static long writeAndSync(Vfs vfs, long file, Duration duration) {
    byte[] noise = new byte[PAGE_BYTES];
    new SplittableRandom(file).nextBytes(noise);
    ByteBuffer page = ByteBuffer.allocateDirect(PAGE_BYTES).put(noise);
    long start = System.nanoTime();
    long fsyncs = 0;
    while (System.nanoTime() - start < duration.toNanos()) {
      vfs.write(file, fsyncs % FILE_PAGES * PAGE_BYTES, page.clear());
      vfs.sync();
      fsyncs++;
    }
    return fsyncs;
  }

  private static long flushes(Engine engine) {
    return engine.info().counters().getOrDefault(Counter.FLUSHES, 0L);
  }
}
