package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.InlineData;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.SplittableRandom;
import java.util.stream.LongStream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.RandomDistribution;
import net.jqwik.api.Tuple;

/** Generators of operations' arguments: a few names, so that they meet, and sizes at the edges. */
final class Arguments {
  private static final long BLOCK = BlockDevice.BLOCK_BYTES;
  static final long CHUNK = Chunks.CHUNK_BLOCKS * BLOCK;
  private static final int REPEAT_BYTES = 64;
  private static final String LONGEST_NAME = "n".repeat(Name.MAX_BYTES);

  private Arguments() {}

  /** Most often a path at which there is a file, if anything. */
  static Arbitrary<String> filePaths() {
    return Arbitraries.frequencyOf(
        Tuple.of(14, Arbitraries.of("/a", "/b", "/c")),
        Tuple.of(
            5, Arbitraries.of("/d/a", "/d/b", "/e/a", "/d/e/a", "/" + LONGEST_NAME, "/\u00e9 \n")),
        Tuple.of(1, Arbitraries.of("/d", "/a/a", "#1/a")));
  }

  /** Most often a path at which there is a directory, if anything. */
  static Arbitrary<String> directoryPaths() {
    return Arbitraries.frequencyOf(
        Tuple.of(6, Arbitraries.of("/d", "/e")),
        Tuple.of(4, Arbitraries.of("/d/e", "/e/d", "/d/e/d")),
        Tuple.of(1, Arbitraries.of("/a", "#1/d")));
  }

  static Arbitrary<String> paths() {
    return Arbitraries.frequencyOf(Tuple.of(3, filePaths()), Tuple.of(1, directoryPaths()));
  }

  static Arbitrary<String> handles() {
    return Arbitraries.of("#1", "#2");
  }

  /** What an operation that needs no name works on. */
  static Arbitrary<String> targets() {
    return Arbitraries.frequencyOf(Tuple.of(5, filePaths()), Tuple.of(1, handles()));
  }

  static Arbitrary<Long> offsets() {
    return Arbitraries.frequencyOf(
        Tuple.of(4, Arbitraries.just(0L)),
        Tuple.of(6, near(InlineData.MAX_BYTES, BLOCK, 2 * BLOCK, CHUNK)),
        Tuple.of(3, Arbitraries.longs().between(0, 3 * BLOCK)),
        Tuple.of(3, Arbitraries.longs().between(0, 3 * CHUNK)),
        Tuple.of(
            2, near(1L << 31, 1L << 32, 1L << 44, Long.MAX_VALUE - BLOCK, Long.MAX_VALUE - 1)));
  }

  /** Up to what one transaction writes. */
  static Arbitrary<Integer> lengths() {
    return Arbitraries.frequencyOf(
            Tuple.of(8, Arbitraries.longs().between(0, InlineData.MAX_BYTES)),
            Tuple.of(8, near(InlineData.MAX_BYTES, BLOCK, 2 * BLOCK)),
            Tuple.of(6, Arbitraries.longs().between(0, 10 * BLOCK)),
            Tuple.of(2, near(CHUNK / 3, CHUNK)),
            Tuple.of(1, Arbitraries.of(2 * CHUNK + 5, (long) BackendTransaction.MAX_WRITE_BYTES)))
        .map(Long::intValue);
  }

  /** Of the bytes to write. */
  static Arbitrary<Integer> seeds() {
    return Arbitraries.integers().between(0, 999).withDistribution(RandomDistribution.uniform());
  }

  /** Noise, of which an odd seed repeats enough that it compresses. */
  static byte[] bytes(int length, int seed) {
    byte[] bytes = new byte[length];
    // The same bytes as from nextBytes, which is several times slower.
    SplittableRandom random = new SplittableRandom(seed);
    ByteBuffer words = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    while (words.remaining() >= Long.BYTES) {
      words.putLong(random.nextLong());
    }
    byte[] rest = new byte[words.remaining()];
    random.nextBytes(rest);
    words.put(rest);
    for (int at = REPEAT_BYTES; seed % 2 != 0 && at < length; at += 2 * REPEAT_BYTES) {
      System.arraycopy(bytes, at - REPEAT_BYTES, bytes, at, Math.min(REPEAT_BYTES, length - at));
    }
    return bytes;
  }

  private static Arbitrary<Long> near(long... edges) {
    return Arbitraries.of(
        LongStream.of(edges)
            .flatMap(edge -> LongStream.of(edge, edge - 1, edge + 1))
            .boxed()
            .toList());
  }
}
