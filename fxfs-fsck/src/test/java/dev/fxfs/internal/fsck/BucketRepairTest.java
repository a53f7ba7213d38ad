package dev.fxfs.internal.fsck;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.volume.BucketStore;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Damage to buckets of blobs, repaired without a key. Each image has a snapshot of them too. */
class BucketRepairTest {
  private static final BlobKey FIRST = new BlobKey("11".repeat(20));
  private static final BlobKey OTHER = new BlobKey("22".repeat(20));
  private static final byte[] BYTES = Mounted.random(300_000, 1);
  private static final long FIRST_OBJECT = WellKnown.FIRST_FREE_ID;

  private static DefectInjector injector(boolean encrypted) throws IOException {
    SimulatedDevice device =
        Mounted.format(
            16,
            new FormatOptions("", 0, 0, Compression.NONE, encrypted ? Mounted.PASSPHRASE : null));
    try (Mounted fs = new Mounted(device)) {
      fs.engine.volumeAdmin().set(Engine.DEFAULT_VOLUME, Compression.NONE, new Limit(1 << 30, 100));
      new Blobs(fs.volume).put(FIRST, new ByteArrayInputStream(BYTES));
      fs.engine.snapshotAdmin().create(Engine.DEFAULT_VOLUME, "s");
      new Blobs(fs.volume).put(OTHER, new ByteArrayInputStream(BYTES));
    }
    return new DefectInjector(device);
  }

  private static long treeOf(DefectInjector injector, BlobKey key) {
    return new BucketId(DefectInjector.VOLUME, new Blobs(injector.fs.volume).bucketOf(key))
        .treeId();
  }

  /** Gives the keys that are left, of which each has all its bytes unless it is {@code broken}. */
  private static List<BlobKey> repair(SimulatedDevice device, Defect defect, BlobKey broken)
      throws IOException {
    assertThat(Repairs.repair(device).findings()).anyMatch(one -> one.is(defect));
    List<BlobKey> keys = new ArrayList<>();
    try (Mounted fs = new Mounted(device)) {
      Blobs blobs = new Blobs(fs.volume);
      blobs.list().forEachRemaining(blob -> keys.add(blob.key()));
      for (BlobKey key : keys) {
        InputStream in = blobs.open(key).stream(0, Long.MAX_VALUE);
        if (key.equals(broken)) {
          assertThatThrownBy(in::readAllBytes).hasMessageContaining("has lost some of its blocks");
        } else {
          assertThat(in.readAllBytes()).isEqualTo(BYTES);
        }
        blobs.remove(key);
      }
      fs.engine.snapshotAdmin().delete(Engine.DEFAULT_VOLUME, "s");
      assertThat(fs.volume.space().data()).isZero();
    }
    assertThat(Fsck.check(device, Repairs.WITH_DATA).findings()).isEmpty();
    return keys;
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aBlobThatHasLostItsKeyGetsAnother(boolean encrypted) throws IOException {
    DefectInjector injector = injector(encrypted);
    try (BucketStore bucket =
        injector.fs.volume.buckets().open(new Blobs(injector.fs.volume).bucketOf(FIRST))) {
      long hash = bucket.directories().list(WellKnown.ROOT_DIRECTORY, 0, 1).get(0).hash();
      injector.put(
          bucket.tree().id(), new Key.Entry(WellKnown.ROOT_DIRECTORY, hash), Item.tombstone());
    }
    assertThat(repair(injector.finish(), Defect.ORPHAN, null))
        .containsExactlyInAnyOrder(OTHER, new BlobKey("116c6f73742b666f756e64230000000000000010"));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void keysStillLeadToTheirBucketsAfterTheVolumeHasLostItsRecord(boolean encrypted)
      throws IOException {
    DefectInjector injector = injector(encrypted);
    injector.put(WellKnown.ROOT_TREE, new Key.Volume(DefectInjector.VOLUME), Item.tombstone());
    assertThat(repair(injector.finish(), Defect.VOLUME_RECORD, null))
        .containsExactlyInAnyOrder(FIRST, OTHER);
  }

  @Test
  void aLostBucketIsReportedAndCostsNoOther() throws IOException {
    DefectInjector injector = injector(false);
    injector.put(WellKnown.ROOT_TREE, new Key.Child(treeOf(injector, FIRST)), Item.tombstone());
    assertThat(repair(injector.finish(), Defect.BAD_MANIFEST, null)).containsExactly(OTHER);
  }

  @Test
  void aBlobThatHasLostExtentsIsNamedAndNeverReadAsZeros() throws IOException {
    DefectInjector injector = injector(false);
    injector.put(treeOf(injector, FIRST), new Key.Chunk(FIRST_OBJECT, 0, 1), Item.tombstone());
    SimulatedDevice device = injector.finish();
    assertThat(Repairs.pathsOf(Fsck.check(device, Repairs.WITH_DATA), Defect.BLOCK_COUNT))
        .containsExactly("blob " + FIRST);
    assertThat(repair(device, Defect.BLOCK_COUNT, FIRST)).containsExactlyInAnyOrder(FIRST, OTHER);
  }

  @Test
  void aFlippedBitInABucketsLayerCostsNothing() throws IOException {
    DefectInjector injector = injector(false);
    byte[] manifest = injector.before.root().get(new Key.Child(treeOf(injector, FIRST)).encode());
    FileLocation.ofLayer(injector.before.root(), Manifest.decode(manifest).layerIds().get(0))
        .withoutParity(injector.device)
        .flip(injector.device, 100);
    assertThat(repair(injector.finish(), Defect.BAD_LAYER, null))
        .containsExactlyInAnyOrder(FIRST, OTHER);
  }

  @Test
  void aStrayJobDoesNotTakeALiveBucket() throws IOException {
    DefectInjector injector = injector(false);
    injector.put(
        WellKnown.ROOT_TREE,
        new Key.Job(999),
        JobRecord.Release.of(treeOf(injector, FIRST), 0).encode());
    assertThat(repair(injector.finish(), Defect.BAD_JOB, null))
        .containsExactlyInAnyOrder(FIRST, OTHER);
  }

  @Test
  void wrongTotalsAreCountedAgain() throws IOException {
    DefectInjector injector = injector(false);
    injector.put(
        new Key.Bucket(new Blobs(injector.fs.volume).bucketOf(FIRST)),
        new CountAndBytes(1, 5).encode(true));
    assertThat(repair(injector.finish(), Defect.BLOB_TOTALS, null))
        .containsExactlyInAnyOrder(FIRST, OTHER);
  }
}
