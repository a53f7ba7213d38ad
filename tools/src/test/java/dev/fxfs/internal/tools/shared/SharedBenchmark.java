package dev.fxfs.internal.tools.shared;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.etcd.EtcdCluster;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.tools.Sandbox;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Times calls on a real mount beside bare transactions on the same etcd, and counts the requests
 * that its members get. Its name keeps it out of the suite; docs/performance.md says how to run it.
 */
class SharedBenchmark {
  private static final String BLOCK_SIZE = System.getProperty("fxfs.blockSize", "64K");
  private static final String CONSISTENCY = System.getProperty("fxfs.consistency", "strict");
  private static final int ROUNDS = Integer.getInteger("fxfs.rounds", 5);
  private static final int WARM_ROUNDS = Integer.getInteger("fxfs.warmRounds", 3);
  private static final long TURN_NANOS = 400_000_000;
  private static final List<Integer> SIZES_KIB = List.of(4, 16, 64, 256, 1024);
  private static final int FILE_BYTES = 8 << 20;

  /** The keys over which the bare transactions of one size are spread. */
  private static final int KEYS = 8;

  /** About what an inode and its entry take. */
  private static final int CREATE_BYTES = 128;

  @RegisterExtension final Sandbox box = new Sandbox();

  private final SplittableRandom random = new SplittableRandom(1);
  private ClusterUrl url;
  private long created;

  private interface Operation {
    void run() throws IOException;
  }

  /** One operation, and its totals over the rounds that count. */
  private final class Score {
    private final Operation operation;
    private long operations;
    private long nanos;
    private long requests;

    Score(Operation operation) {
      this.operation = operation;
    }

    void takeTurn(boolean counts) throws IOException {
      long requestsBefore = EtcdRequests.soFar(url);
      long start = System.nanoTime();
      long done = 0;
      for (; System.nanoTime() - start < TURN_NANOS; done++) {
        operation.run();
      }
      if (counts) {
        nanos += System.nanoTime() - start;
        operations += done;
        requests += EtcdRequests.soFar(url) - requestsBefore;
      }
    }

    double perSecond() {
      return operations * 1e9 / nanos;
    }

    double roundTrips() {
      return (double) requests / operations;
    }
  }

  /** A change has a second bare score, for a transaction that reads a small key first. */
  private record Row(String name, List<Score> scores) {
    @Override
    public String toString() {
      Score mount = scores.get(0);
      StringBuilder line = new StringBuilder(String.format("%-15s", name));
      for (Score score : scores) {
        line.append(
            String.format(Locale.ROOT, " | %6.0f %5.1f", score.perSecond(), score.roundTrips()));
        if (score != mount) {
          line.append(String.format(Locale.ROOT, " %5.2f", mount.perSecond() / score.perSecond()));
        }
      }
      return line.toString();
    }
  }

  @Test
  void measure() throws Exception {
    Sandbox.assumeFuse();
    try (EtcdCluster etcd = EtcdCluster.start("--quota-backend-bytes=8000000000");
        KvStore bare = etcd.open("bare")) {
      url = etcd.url("mounted");
      box.fxfs("mkfs", "--block-size", BLOCK_SIZE, url).ok();
      box.sh("mkdir mnt; FXFS_JAVA_OPTS= fxfs mount -o consistency=$2 $1 mnt", url, CONSISTENCY)
          .ok();
      try (FileChannel file = FileChannel.open(box.path("mnt/data"), CREATE_NEW, READ, WRITE)) {
        assertThat(file.write(ByteBuffer.wrap(noise(FILE_BYTES)))).isEqualTo(FILE_BYTES);
        List<Row> rows = new ArrayList<>();
        SIZES_KIB.forEach(size -> rows.addAll(readsAndWrites(size, file, bare)));
        rows.add(creates(box.path("mnt"), bare));
        for (int round = -WARM_ROUNDS; round < ROUNDS; round++) {
          for (Row row : rows) {
            for (Score score : row.scores()) {
              score.takeTurn(round >= 0);
            }
          }
        }
        System.out.println(
            "                | mount        | bare               | bare, with a read");
        System.out.println(
            "operation       |     /s trips |     /s trips ratio |     /s trips ratio");
        rows.forEach(System.out::println);
      }
      box.umount();
      box.fxfs("fsck", url).ok();
    }
  }

  private List<Row> readsAndWrites(int kibibytes, FileChannel file, KvStore bare) {
    int bytes = kibibytes << 10;
    byte[] value = noise(bytes);
    ByteBuffer buffer = ByteBuffer.allocateDirect(bytes).put(value);
    List<byte[]> keys = IntStream.range(0, KEYS).mapToObj(n -> key(bytes + "/" + n)).toList();
    keys.forEach(key -> bare.run(t -> t.put(key, value)));
    Operation read = () -> requireAll(file.read(buffer.clear(), offset(bytes)), bytes);
    Operation write = () -> requireAll(file.write(buffer.clear(), offset(bytes)), bytes);
    Operation get =
        () -> requireAll(bare.transact(t -> t.get(keys.get(random.nextInt(KEYS)))).length, bytes);
    return List.of(
        new Row("read " + kibibytes + " KiB", List.of(new Score(read), new Score(get))),
        changes(
            "write " + kibibytes + " KiB",
            write,
            bare,
            () -> keys.get(random.nextInt(KEYS)),
            value));
  }

  private Row creates(Path directory, KvStore bare) {
    Operation create = () -> Files.createFile(directory.resolve("file-" + created++));
    return changes("create", create, bare, () -> key("file-" + created++), noise(CREATE_BYTES));
  }

  private Row changes(
      String name, Operation call, KvStore bare, Supplier<byte[]> keys, byte[] value) {
    byte[] small = key("small");
    bare.run(t -> t.put(small, noise(CREATE_BYTES)));
    Operation put = () -> bare.run(t -> t.put(keys.get(), value));
    Operation getAndPut =
        () ->
            bare.run(
                t -> {
                  requireAll(t.get(small).length, CREATE_BYTES);
                  t.guard(small);
                  t.put(keys.get(), value);
                });
    return new Row(name, List.of(new Score(call), new Score(put), new Score(getAndPut)));
  }

  private static void requireAll(int done, int wanted) {
    if (done != wanted) {
      throw new AssertionError(done + " of " + wanted + " bytes");
    }
  }

  private long offset(int bytes) {
    return (long) random.nextInt(FILE_BYTES / bytes) * bytes;
  }

  private byte[] noise(int bytes) {
    byte[] noise = new byte[bytes];
    random.nextBytes(noise);
    return noise;
  }

  private static byte[] key(String text) {
    return text.getBytes(UTF_8);
  }
}
