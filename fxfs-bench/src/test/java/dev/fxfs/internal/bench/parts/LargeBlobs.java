package dev.fxfs.internal.bench.parts;

import static dev.fxfs.internal.bench.parts.BlobTarget.CHUNK_BYTES;

import dev.fxfs.internal.bench.parts.BlobTarget.Name;
import dev.fxfs.internal.device.BulkInput;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import org.rocksdb.RocksDBException;

/**
 * Writes, reads and unlinks blobs of 8 to 512 MiB while one store fills. Each round writes one of
 * each size, and then reads those of the round before. Every third round unlinks the oldest.
 *
 * <p>The arguments are a store, the GiB to fill and the most seconds. The store is {@code fxfs},
 * {@code fxfs-hashed} (keys made of the content), {@code fxfs-one-bucket}, {@code leveldb} or
 * {@code rocksdb}. The last two hold chunks of 64 KiB under key and index, with a 64 MiB memtable
 * and no compression. They sync a blob's last chunk, and delete its chunks in one synced batch.
 */
public final class LargeBlobs {
  private static final String USAGE =
      "usage: LargeBlobs fxfs|fxfs-hashed|fxfs-one-bucket|leveldb|rocksdb [GiB [SECONDS]]";
  private static final List<Integer> MEBIBYTES = List.of(8, 16, 32, 64, 128, 256, 512);
  private static final int CHUNKS_PER_MIB = (1 << 20) / CHUNK_BYTES;
  private static final int UNLINK_EVERY = 3;

  /** Blobs are cut from this much noise, each from another start. */
  private static final int NOISE_BYTES = 16 << 20;

  private record Stored(Name name, int start) {}

  private final SplittableRandom random = new SplittableRandom(1);
  private final byte[] noise = new byte[NOISE_BYTES + CHUNK_BYTES];
  private final Deque<List<Stored>> rounds = new ArrayDeque<>();

  /** Milliseconds, by operation and size. */
  private final Map<String, List<Double>> times = new TreeMap<>();

  private final boolean oneBucket;
  private long writtenBytes;
  private long heldBytes;
  private long longestStallNanos;

  private LargeBlobs(boolean oneBucket) {
    this.oneBucket = oneBucket;
    random.nextBytes(noise);
    System.arraycopy(noise, 0, noise, NOISE_BYTES, CHUNK_BYTES);
  }

  public static void main(String[] args) throws IOException, RocksDBException {
    String store = args.length > 0 ? args[0] : "";
    long fillBytes = Long.parseLong(args.length > 1 ? args[1] : "10") << 30;
    long seconds = Long.parseLong(args.length > 2 ? args[2] : "3600");
    LargeBlobs run = new LargeBlobs(store.equals("fxfs-one-bucket"));
    try (TemporaryFolder home = TemporaryFolder.create()) {
      long before = bytesToDisk();
      long start = System.nanoTime();
      try (BlobTarget target = open(store, home.path(), fillBytes)) {
        for (int round = 1;
            run.heldBytes < fillBytes && System.nanoTime() - start < seconds * 1e9;
            round++) {
          run.round(target, round % UNLINK_EVERY == 0);
        }
      }
      run.print(store, bytesToDisk() - before, System.nanoTime() - start);
    }
  }

  private static BlobTarget open(String store, Path folder, long fillBytes)
      throws IOException, RocksDBException {
    return switch (store) {
      case "fxfs", "fxfs-one-bucket", "fxfs-hashed" ->
          new FxfsBlobs(folder, fillBytes + (4L << 30), store.equals("fxfs-hashed"));
      case "leveldb" -> new LevelBlobs(folder);
      case "rocksdb" -> new RocksBlobs(folder);
      default -> throw new IllegalArgumentException(USAGE);
    };
  }

  private void round(BlobTarget target, boolean unlinks) throws IOException {
    List<Stored> written = new ArrayList<>();
    for (int mebibytes : MEBIBYTES) {
      written.add(write(target, mebibytes * CHUNKS_PER_MIB));
    }
    for (Stored blob : rounds.isEmpty() ? List.<Stored>of() : rounds.getLast()) {
      Content expected = new Content(blob);
      long start = System.nanoTime();
      target.read(blob.name(), expected::verify);
      note("read", blob.name(), start);
      if (expected.leftBytes != 0) {
        throw new IOException("a blob came back with another length");
      }
    }
    rounds.add(written);
    for (Stored blob : unlinks ? rounds.removeFirst() : List.<Stored>of()) {
      long start = System.nanoTime();
      target.unlink(blob.name());
      note("unlink", blob.name(), start);
      heldBytes -= (long) blob.name().chunks() * CHUNK_BYTES;
    }
  }

  private Stored write(BlobTarget target, int chunks) throws IOException {
    byte[] key = new byte[20];
    random.nextBytes(key);
    key[0] = oneBucket ? 0 : key[0];
    Stored blob =
        new Stored(new Name(HexFormat.of().formatHex(key), chunks), random.nextInt(NOISE_BYTES));
    Content content = new Content(blob);
    long start = System.nanoTime();
    Name name = target.write(blob.name(), content);
    content.noteStall();
    note("write", name, start);
    writtenBytes += (long) chunks * CHUNK_BYTES;
    heldBytes += (long) chunks * CHUNK_BYTES;
    return new Stored(name, blob.start());
  }

  private void note(String operation, Name name, long startNanos) {
    double millis = (System.nanoTime() - startNanos) / 1e6;
    String row = String.format(Locale.ROOT, "%-6s %4d", operation, name.chunks() / CHUNKS_PER_MIB);
    times.computeIfAbsent(row, unused -> new ArrayList<>()).add(millis);
  }

  private void print(String store, long diskBytes, long nanos) {
    System.out.println("        MiB  count  median ms    mean ms  deviation     max ms");
    times.forEach(
        (row, millis) -> {
          double[] sorted = millis.stream().mapToDouble(Double::doubleValue).sorted().toArray();
          double mean = Arrays.stream(sorted).sum() / sorted.length;
          double variance =
              Arrays.stream(sorted).map(each -> (each - mean) * (each - mean)).sum()
                  / sorted.length;
          double median = (sorted[(sorted.length - 1) / 2] + sorted[sorted.length / 2]) / 2;
          System.out.printf(
              Locale.ROOT,
              "%s %6d %10.1f %10.1f %10.1f %10.1f%n",
              row,
              sorted.length,
              median,
              mean,
              Math.sqrt(variance),
              sorted[sorted.length - 1]);
        });
    System.out.printf(
        Locale.ROOT,
        "%s: filled to %.1f GiB in %.0f s, write amplification %.3f, longest stall %.0f ms%n",
        store,
        heldBytes / (double) (1 << 30),
        nanos / 1e9,
        diskBytes / (double) writtenBytes,
        longestStallNanos / 1e6);
  }

  /** What Linux has charged to this process, mapped files included. */
  private static long bytesToDisk() throws IOException {
    String counters = Files.readString(Path.of("/proc/self/io"));
    return Long.parseLong(counters.replaceAll("(?s).*\nwrite_bytes: (\\d+).*", "$1"));
  }

  /** A blob's bytes. A stall is the time for which a write takes none and does not return. */
  private final class Content extends BulkInput {
    private int at;
    private long leftBytes;
    private long lastNanos = System.nanoTime();

    Content(Stored blob) {
      at = blob.start();
      leftBytes = (long) blob.name().chunks() * CHUNK_BYTES;
    }

    @Override
    protected int readSome(byte[] into, int offset, int length) {
      noteStall();
      int count = (int) Math.min(leftBytes, Math.min(length, CHUNK_BYTES));
      System.arraycopy(noise, at, into, offset, count);
      advance(count);
      return count == 0 ? -1 : count;
    }

    void verify(byte[] chunk) throws IOException {
      if (!Arrays.equals(chunk, 0, chunk.length, noise, at, at + CHUNK_BYTES)) {
        throw new IOException("a blob came back changed");
      }
      advance(CHUNK_BYTES);
    }

    void noteStall() {
      long now = System.nanoTime();
      longestStallNanos = Math.max(longestStallNanos, now - lastNanos);
      lastNanos = now;
    }

    private void advance(int count) {
      at = (at + count) % NOISE_BYTES;
      leftBytes -= count;
    }
  }
}
