package dev.fxfs.internal.tests.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.store.blob.BlobInfo;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.Blobs;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.Tuple;

/** Puts, replaces and removes blobs. A few keys share a bucket, and the rest go anywhere. */
public final class BlobOperations {
  private static final int MIB = 1 << 20;

  private BlobOperations() {}

  /** The model of a blob. */
  public record Blob(int length, int seed) {
    static Arbitrary<Blob> any() {
      Arbitrary<Integer> lengths =
          Arbitraries.frequencyOf(
              Tuple.of(12, Arbitraries.of(0, 1, 2048, 2049, 5000, 70_000)),
              Tuple.of(1, Arbitraries.of(MIB, MIB + 70_000)));
      return Combinators.combine(lengths, Arbitraries.of(0, 1)).as(Blob::new);
    }

    byte[] bytes() {
      return Arguments.bytes(length, seed);
    }

    String contentKey() {
      try {
        return HexFormat.of()
            .formatHex(MessageDigest.getInstance("SHA-256").digest(bytes()), 0, 20);
      } catch (NoSuchAlgorithmException e) {
        throw new AssertionError(e);
      }
    }
  }

  /** Under a key, or if that is null under the content's. */
  public record Put(String key, Blob blob) implements Operation {
    static Arbitrary<Put> any() {
      return Combinators.combine(keys().injectNull(0.4), Blob.any()).as(Put::new);
    }

    @Override
    public Object onModel(Model model) {
      String stored = key == null ? blob.contentKey() : key;
      model.blobs.put(stored, blob);
      return new BlobInfo(new BlobKey(stored), blob.length);
    }

    @Override
    public Object onReal(Client client) {
      try {
        return client
            .blobs()
            .put(key == null ? null : new BlobKey(key), new ByteArrayInputStream(blob.bytes()));
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }

    @Override
    public boolean acknowledges() {
      return true;
    }
  }

  /** Removes the blob with a key. */
  public record Remove(String key) implements Operation {
    static Arbitrary<Remove> any() {
      return Arbitraries.frequencyOf(
              Tuple.of(3, keys()), Tuple.of(1, Blob.any().map(Blob::contentKey)))
          .map(Remove::new);
    }

    @Override
    public Object onModel(Model model) {
      Model.require(model.blobs.remove(key) != null, ErrorCode.NOT_FOUND);
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      client.blobs().remove(new BlobKey(key));
      return DONE;
    }

    @Override
    public boolean acknowledges() {
      return true;
    }

    @Override
    public boolean needsSpace() {
      return false;
    }
  }

  /** Each key with what tells its versions apart: the size, and the first bytes. */
  static SortedMap<String, String> listing(Blobs blobs) {
    SortedMap<String, String> lines = new TreeMap<>();
    blobs
        .list()
        .forEachRemaining(
            blob -> {
              ByteBuffer start = ByteBuffer.allocate((int) Math.min(Long.BYTES, blob.size()));
              blobs.open(blob.key()).read(0, start);
              assertThat(lines.put(blob.key().hex(), describe(blob.size(), start.array())))
                  .isNull();
            });
    return lines;
  }

  static SortedMap<String, String> listing(Map<String, Blob> blobs) {
    SortedMap<String, String> lines = new TreeMap<>();
    blobs.forEach(
        (key, blob) ->
            lines.put(
                key,
                describe(
                    blob.length,
                    Arrays.copyOf(
                        Arguments.bytes(Long.BYTES, blob.seed),
                        Math.min(Long.BYTES, blob.length)))));
    return lines;
  }

  static void verifyContents(Blobs blobs, Map<String, Blob> expected) {
    expected.forEach(
        (key, blob) -> {
          ByteBuffer bytes = ByteBuffer.allocate(blob.length);
          blobs.open(new BlobKey(key)).read(0, bytes);
          assertThat(Arrays.mismatch(bytes.array(), blob.bytes()))
              .as("the first wrong byte of %s", key)
              .isEqualTo(-1);
        });
  }

  private static String describe(long size, byte[] start) {
    return size + " bytes from " + HexFormat.of().formatHex(start);
  }

  private static Arbitrary<String> keys() {
    return Arbitraries.of("aa00", "aa01", "bb00", "cc00").map(start -> start.repeat(10));
  }
}
