package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static dev.fxfs.internal.tests.volumes.Rig.assertFails;
import static dev.fxfs.internal.tests.volumes.Rig.noise;
import static dev.fxfs.internal.tests.volumes.Store.keyIn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.store.blob.BlobInfo;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.BlobReader;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.blob.BucketInfo;
import dev.fxfs.internal.store.engine.ScrubFinding;
import dev.fxfs.internal.store.engine.ScrubListener;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.portable.Changes;
import dev.fxfs.internal.store.portable.Diff;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.BucketStore;
import dev.fxfs.internal.tests.model.Fixture;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class BlobTest {
  private static final BlobKey KEY = keyIn(7, 1);

  private final Rig rig = new Rig(64 * MIB);

  @AfterEach
  void fsckIsClean() {
    rig.close();
    Fixture.fsck(rig.device());
  }

  @Test
  void fortyDigitsOfEitherCaseAreAKeyAndOtherTextIsHashed() {
    assertThat(BlobKey.parse("aB".repeat(20)).hex()).isEqualTo("ab".repeat(20));
    assertThat(BlobKey.parse("abc").hex()).isEqualTo("ba7816bf8f01cfea414140de5dae2223b00361a3");
    assertThat(BlobKey.parse("a".repeat(39)).hex()).doesNotContain("a".repeat(39));
    try (Store store = Store.of(rig)) {
      assertThat(store.put(null, new byte[0]).hex())
          .isEqualTo("e3b0c44298fc1c149afbf4c8996fb92427ae41e4");
      int reference = HexFormat.fromHexDigits(store.blobs().referenceId(), 0, 2);
      assertThat(store.blobs().bucketOf(KEY)).isEqualTo(7 ^ reference);
      assertThat(store.buckets().numbers()).containsExactly(0xe3 ^ reference);
      assertFails(ErrorCode.NOT_FOUND, () -> store.blobs().open(KEY));
      assertFails(ErrorCode.NOT_FOUND, () -> store.blobs().remove(KEY));
      assertFails(ErrorCode.INVALID, () -> store.blobs().list(256));
    }
  }

  @Test
  void aStreamedBlobIsWrittenOnceAndEqualContentIsStoredOnce() {
    byte[] bytes = noise(9 * MIB + 1, 1);
    try (Store store = Store.of(rig)) {
      long before = rig.device().bytesWritten();
      BlobKey key = store.put(null, bytes);
      assertThat(rig.device().bytesWritten() - before).isLessThan(bytes.length * 101L / 100);
      rig.snapshots().create(DEFAULT, "s");
      BlobReader reader = store.blobs().open(key);
      assertThat(store.put(null, bytes)).isEqualTo(key);
      assertThat(rig.dataBytes()).isEqualTo(9 * MIB + 4 * KIB);
      assertThat(reader.read(9 * MIB, ByteBuffer.allocate(5))).isOne();
      assertThat(store.list()).containsExactly(new BlobInfo(key, bytes.length));
      assertThat(store.get(key)).isEqualTo(ByteBuffer.wrap(bytes));
    }
  }

  @Test
  void aChosenKeyAndAContentKeyNeverReplaceEachOther() {
    byte[] name = "sources".getBytes(StandardCharsets.UTF_8);
    BlobKey key = BlobKey.parse("sources");
    try (Store store = Store.of(rig)) {
      store.put(key, noise(5000, 1));
      Rig.assertFails(ErrorCode.EXISTS, () -> store.put(null, name));
      assertThat(store.get(key).array()).isEqualTo(noise(5000, 1));

      store.blobs().remove(key);
      assertThat(store.put(null, name)).isEqualTo(key);
      store.put(key, name);
      Rig.assertFails(ErrorCode.EXISTS, () -> store.put(key, noise(5000, 1)));
      assertThat(store.get(key).array()).isEqualTo(name);
    }
  }

  @Test
  void aDiffSaysWhetherBlobsHaveChanged() {
    BooleanSupplier changed =
        () -> Diff.between(rig.engine().volumes(), Rig.DEFAULT, "s", null, null, line -> {});
    try (Store store = Store.of(rig)) {
      store.put(KEY, noise(5000, 1));
      rig.snapshots().create(Rig.DEFAULT, "s");
      assertThat(changed.getAsBoolean()).isFalse();
      store.put(KEY, noise(5000, 2));
      rig.engine().compact();
      assertThat(changed.getAsBoolean()).isTrue();
    }
  }

  @Test
  void aRangeReadTouchesOnlyItsOwnBlocks() throws IOException {
    byte[] bytes = noise(3 * MIB, 1);
    try (Store store = Store.of(rig)) {
      BlobReader reader = store.blobs().open(store.put(KEY, bytes));
      AtomicLong read = new AtomicLong();
      rig.device().observe((access, offset, length) -> read.addAndGet(length));
      assertThat(reader.stream(MIB - 10, 20).readAllBytes())
          .isEqualTo(Arrays.copyOfRange(bytes, MIB - 10, MIB + 10));
      assertThat(read).hasValue(8 * KIB);
      rig.device().observe(null);

      InputStream in = reader.stream(5, Long.MAX_VALUE);
      assertThat(in.read()).isEqualTo(bytes[5] & 0xff);
      assertThat(in.skip(MIB)).isEqualTo(MIB);
      assertThat(ByteBuffer.wrap(in.readAllBytes()))
          .isEqualTo(ByteBuffer.wrap(bytes).position(MIB + 6));
      ByteArrayOutputStream out = new ByteArrayOutputStream();
      assertThat(reader.transferTo(3, 5 * MIB, out)).isEqualTo(3 * MIB - 3);
      assertThat(ByteBuffer.wrap(out.toByteArray())).isEqualTo(ByteBuffer.wrap(bytes).position(3));
      assertThat(reader.stream(4 * MIB, 1).read()).isEqualTo(-1);
      assertFails(ErrorCode.INVALID, () -> reader.stream(-1, 1));
    }
  }

  @Test
  void aReaderOfAReplacedBlobFailsAndNeverSeesTheNewBytes() {
    try (Store store = Store.of(rig)) {
      BlobReader reader = store.blobs().open(store.put(KEY, noise(9000, 1)));
      store.put(KEY, noise(9000, 2));
      assertThatThrownBy(() -> reader.read(0, ByteBuffer.allocate(1)))
          .hasMessageContaining("was replaced or removed");
    }
  }

  @Test
  void aStreamThatFailsLeavesTheOldBlobAndTakesNoSpace() {
    InputStream broken =
        new InputStream() {
          @Override
          public int read() throws IOException {
            throw new IOException("cut");
          }
        };
    try (Store store = Store.of(rig)) {
      store.put(KEY, noise(4096, 1));
      for (BlobKey key : Arrays.asList(KEY, null)) {
        InputStream in =
            new SequenceInputStream(new ByteArrayInputStream(noise(2 * MIB, 2)), broken);
        assertThatThrownBy(() -> store.blobs().put(key, in)).hasMessage("cut");
      }
      assertThat(store.get(KEY).array()).isEqualTo(noise(4096, 1));
      assertThat(rig.dataBytes()).isEqualTo(4096);
    }
  }

  @Test
  void aBucketHoldsExactlyItsLimit() {
    rig.volumes().setBucketLimit(DEFAULT, 10_000);
    rig.remount();
    try (Store store = Store.of(rig)) {
      int bucket = store.blobs().bucketOf(KEY);
      store.put(KEY, new byte[9000]);
      assertThat(store.blobs().stat().get(bucket)).isEqualTo(new BucketInfo(bucket, 1, 9000, 1000));
      assertThatThrownBy(() -> store.put(keyIn(7, 2), new byte[1001]))
          .hasMessageStartingWith("bucket " + bucket + " is full");
      store.put(keyIn(8, 2), new byte[1001]);
      store.put(KEY, new byte[10_000]);
      assertFails(ErrorCode.QUOTA, () -> store.put(null, new byte[2 * MIB]));
      assertThat(store.blobs().stat(bucket)).isEqualTo(new BucketInfo(bucket, 1, 10_000, 0));
    }
  }

  @Test
  void blobsCountAgainstTheVolumesLimitAndOnlyOnceWhileTheyMove() {
    try (Store store = Store.of(rig)) {
      store.put(KEY, noise(MIB, 1));
      rig.volumes().set(DEFAULT, Compression.NONE, new Limit(3 * MIB, Limit.NONE));
      store.put(null, noise(2 * MIB, 2));
      assertFails(ErrorCode.QUOTA, () -> store.put(null, new byte[1]));
      store.blobs().remove(KEY);
      store.put(null, new byte[1]);
    }
  }

  @Test
  void anEncryptedVolumeShowsNeitherKeysNorContents() {
    rig.create("secret", false, true);
    byte[] bytes = "a phrase to look for".repeat(500).getBytes(StandardCharsets.US_ASCII);
    BlobKey key;
    try (Store store = Store.of(rig.engine(), "secret", null)) {
      key = store.put(null, bytes);
    }
    assertFails(ErrorCode.ACCESS_DENIED, () -> new Blobs(rig.engine().volume("secret")).find(key));
    ByteBuffer image = ByteBuffer.allocate(4 * MIB);
    rig.device().read(0, image);
    assertThat(new String(image.array(), StandardCharsets.ISO_8859_1))
        .contains("secret")
        .doesNotContain("a phrase", key.hex().substring(0, 12));
  }

  @Test
  void aSnapshotIsReadOnlyAndItsChangesOutlastACompaction() {
    try (Store store = Store.of(rig)) {
      store.put(KEY, noise(5000, 1));
      VolumeSnapshot snapshot = rig.snapshots().create(DEFAULT, "s");
      store.blobs().remove(KEY);
      rig.engine().compact();
      int number = store.blobs().bucketOf(KEY);
      List<String> gone = new ArrayList<>();
      try (Store frozen = Store.of(rig.engine(), DEFAULT, "s");
          BucketStore before = frozen.buckets().open(number);
          BucketStore after = store.buckets().open(number)) {
        assertFails(ErrorCode.READ_ONLY, () -> frozen.put(KEY, new byte[0]));
        assertFails(ErrorCode.READ_ONLY, () -> frozen.blobs().remove(KEY));
        Changes.since(
            snapshot,
            before.tree(),
            after.tree(),
            change -> {
              if (change.after() == null) {
                gone.add(change.key().getClass().getSimpleName());
              }
            });
      }
      assertThat(gone).containsExactlyInAnyOrder("Node", "Link", "Entry", "Chunk");
    }
  }

  @Test
  void scrubNamesADamagedBlobAndAPutMendsIt() {
    try (Store store = Store.of(rig)) {
      BlobKey key = store.put(null, noise(5000, 1));
      rig.snapshots().create(DEFAULT, "s");
      try (BucketStore bucket = store.buckets().open(store.blobs().bucketOf(key))) {
        long id = store.lease().volume().objects().lastObjectId();
        rig.device().flipBit(bucket.tree().extentsOf(id).get(0).deviceBlock() * 4096, 0);
      }
      assertFails(ErrorCode.CORRUPT, () -> store.get(key));
      assertThat(scrub()).containsExactly("default: blob " + key);
      store.put(null, noise(5000, 1));
      assertThat(store.get(key).array()).isEqualTo(noise(5000, 1));
      assertThat(scrub()).containsExactly("default@s: blob " + key);
    }
  }

  @Test
  void aListingGoesOnPastItsFirstBatch() {
    try (Store store = Store.of(rig)) {
      List<BlobInfo> all =
          IntStream.range(0, 1030)
              .mapToObj(i -> new BlobInfo(store.put(keyIn(7, i), new byte[i % 3]), i % 3))
              .toList();
      assertThat(store.list()).hasSameSizeAs(all);
      assertThat(Set.copyOf(store.list())).isEqualTo(Set.copyOf(all));
    }
  }

  private List<String> scrub() {
    List<String> found = new ArrayList<>();
    rig.engine()
        .scrub(
            new ScrubListener() {
              @Override
              public void found(ScrubFinding damage) {
                found.add(
                    damage.volume() + ": " + new String(damage.path(), StandardCharsets.US_ASCII));
              }

              @Override
              public void progressed(long bytes) {}
            });
    return found;
  }
}
