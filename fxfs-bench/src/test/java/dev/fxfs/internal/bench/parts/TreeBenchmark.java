package dev.fxfs.internal.bench.parts;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.annotations.Warmup;

/**
 * One thread puts, gets and scans at random, in a tree that is loaded in random order with 500,000
 * keys of 16 bytes and values of 64. Our tree and RocksDB both have no log, a 32 MiB memtable, a
 * 128 MiB cache, LZ4 and bloom filters. RocksDB's times include JNI.
 */
@State(Scope.Thread)
@BenchmarkMode(Mode.Throughput)
@OutputTimeUnit(TimeUnit.MILLISECONDS)
@Warmup(iterations = 3, time = 1)
@Measurement(iterations = 5, time = 1)
@Fork(
    value = 1,
    jvmArgsAppend = {"-XX:+UseSerialGC", "-Xms1g"})
@SuppressWarnings("NullAway.Init")
public class TreeBenchmark {
  private static final int KEY_BYTES = 16;
  private static final int VALUE_BYTES = 64;
  private static final int SCAN_ITEMS = 100;

  /** A prime above any count of keys, so that its multiples visit each key once. */
  private static final long STRIDE = 2_654_435_761L;

  @Param({"fxfs", "rocksdb"})
  public String tree;

  @Param("500000")
  public int keys;

  private final SplittableRandom random = new SplittableRandom(1);
  private TemporaryFolder folder;
  private OrderedStore store;

  @Setup
  public void load() throws Exception {
    folder = TemporaryFolder.create();
    store =
        switch (tree) {
          case "fxfs" -> new FxfsStore(folder.path());
          case "rocksdb" -> new RocksStore(folder.path());
          default -> throw new IllegalArgumentException("there is no tree " + tree);
        };
    for (long i = 0; i < keys; i++) {
      store.put(key(i * STRIDE % keys), value());
    }
    store.flush();
    if (store.scan(key(0), Integer.MAX_VALUE) != (long) keys * (KEY_BYTES + VALUE_BYTES)) {
      throw new IllegalStateException(tree + " does not hold what was put");
    }
  }

  @TearDown
  public void remove() throws IOException {
    store.close();
    folder.close();
  }

  @Benchmark
  public void put() throws Exception {
    store.put(key(random.nextInt(keys)), value());
  }

  @Benchmark
  public byte[] get() throws Exception {
    return Objects.requireNonNull(store.get(key(random.nextInt(keys))));
  }

  @Benchmark
  public long scan() {
    return store.scan(key(random.nextInt(keys)), SCAN_ITEMS);
  }

  /** An object's id, and a few records for each, as in a volume. */
  private static byte[] key(long index) {
    return ByteBuffer.allocate(KEY_BYTES).putLong(index / 4).putLong(index % 4).array();
  }

  /** Half noise and half zeros, so that compression has something to do. */
  private byte[] value() {
    ByteBuffer value = ByteBuffer.allocate(VALUE_BYTES);
    while (value.position() < VALUE_BYTES / 2) {
      value.putLong(random.nextLong());
    }
    return value.array();
  }
}
