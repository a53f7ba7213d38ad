package dev.fxfs.internal.bench.parts;

import dev.fxfs.internal.nio.FxfsProvider;
import java.io.IOException;
import java.net.URI;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.ToDoubleFunction;

/** Creates and reads small files through {@link Files}, in an image and on the host in turn. */
public final class SmallFiles {
  private static final int FILES = 20_000;

  /** One size that lives in its record, and one that takes blocks. */
  private static final List<Integer> FILE_BYTES = List.of(1024, 8192);

  private static final int WARM_UP_ROUNDS = 4;
  private static final int ROUNDS = 5;

  private record Rates(double creates, double durableCreates, double reads) {}

  private SmallFiles() {}

  public static void main(String[] args) throws IOException {
    System.out.println("bytes provider  creates/s  durable/s    reads/s");
    for (int fileBytes : FILE_BYTES) {
      compare(fileBytes);
    }
  }

  private static void compare(int fileBytes) throws IOException {
    List<Rates> ours = new ArrayList<>();
    List<Rates> theirs = new ArrayList<>();
    try (TemporaryFolder home = TemporaryFolder.create();
        FileSystem fs =
            new FxfsProvider()
                .newFileSystem(
                    URI.create("fxfs:" + home.path().resolve("image").toUri()),
                    Map.of("createSize", 2L << 30))) {
      for (int round = 0; round < WARM_UP_ROUNDS + ROUNDS; round++) {
        try (TemporaryFolder inside =
                new TemporaryFolder(Files.createDirectory(fs.getPath("/files")));
            TemporaryFolder outside = TemporaryFolder.create()) {
          ours.add(measure(inside.path(), fileBytes));
          theirs.add(measure(outside.path(), fileBytes));
        }
      }
    }
    print(fileBytes, "fxfs", ours);
    print(fileBytes, "default", theirs);
  }

  private static Rates measure(Path directory, int fileBytes) throws IOException {
    byte[] data = new byte[fileBytes];
    new SplittableRandom(1).nextBytes(data);
    long start = System.nanoTime();
    for (int i = 0; i < FILES; i++) {
      Files.write(directory.resolve("file" + i), data);
    }
    long created = System.nanoTime();
    syncAll(directory);
    long durable = System.nanoTime();
    for (int i = 0; i < FILES; i++) {
      if (!Arrays.equals(Files.readAllBytes(directory.resolve("file" + i)), data)) {
        throw new IOException("file" + i + " came back changed");
      }
    }
    return new Rates(rate(start, created), rate(start, durable), rate(durable, System.nanoTime()));
  }

  /** In an image any force covers all files. The host has syncfs for that, which Java lacks. */
  private static void syncAll(Path directory) throws IOException {
    if (!directory.getFileSystem().equals(FileSystems.getDefault())) {
      try (FileChannel channel = FileChannel.open(directory)) {
        channel.force(true);
      }
      return;
    }
    Process sync = new ProcessBuilder("sync", "-f", directory.toString()).inheritIO().start();
    if (sync.onExit().join().exitValue() != 0) {
      throw new IOException("cannot sync " + directory);
    }
  }

  private static double rate(long startNanos, long endNanos) {
    return FILES * 1e9 / (endNanos - startNanos);
  }

  private static void print(int fileBytes, String provider, List<Rates> all) {
    List<Rates> rounds = all.subList(WARM_UP_ROUNDS, all.size());
    System.out.printf(
        Locale.ROOT,
        "%5d %-8s %10.0f %10.0f %10.0f%n",
        fileBytes,
        provider,
        median(rounds, Rates::creates),
        median(rounds, Rates::durableCreates),
        median(rounds, Rates::reads));
  }

  private static double median(List<Rates> rounds, ToDoubleFunction<Rates> figure) {
    return rounds.stream().mapToDouble(figure).sorted().toArray()[ROUNDS / 2];
  }
}
