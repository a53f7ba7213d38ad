package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static dev.fxfs.internal.tests.volumes.Rig.assertFails;
import static dev.fxfs.internal.tests.volumes.Rig.noise;
import static dev.fxfs.internal.tests.volumes.Store.keyIn;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.volume.BucketStore;
import dev.fxfs.internal.tests.model.Fixture;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.assertj.core.data.Offset;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Buckets that open and close: under crashes, on a full disk, and beside other threads. */
class BucketTest {
  private static final Options FEW = Options.defaults().withBackground(false).withOpenBuckets(2);

  private static final int KEPT_ROUND = 3;

  @Test
  void onlyAFewStayOpenAndClosedOnesNeedNoJournal() {
    try (Rig rig = new Rig(32 * MIB, FEW);
        Store store = Store.of(rig)) {
      Set<Object> trees = new HashSet<>();
      for (int round = 0; round < 2; round++) {
        for (int prefix = 0; prefix < 3; prefix++) {
          try (BucketStore bucket =
              store
                  .buckets()
                  .open(
                      store
                          .blobs()
                          .bucketOf(store.put(keyIn(prefix, round), noise(5000, prefix))))) {
            trees.add(bucket.tree());
          }
        }
      }
      assertThat(trees).as("each was opened anew").hasSize(6);
      assertThat(trees).filteredOn(tree -> !((StoredTree) tree).isFlushed()).hasSize(2);
      rig.engine().compact();
      try (Engine replayed = Engine.open(rig.device().flushedOnly(), FEW);
          Store after = Store.of(replayed, DEFAULT, null)) {
        assertThat(after.list()).hasSize(6);
        assertThat(replayed.info().availableBytes())
            .isCloseTo(rig.engine().info().availableBytes(), Offset.offset(8L * KIB));
      }
    }
  }

  @Test
  void aCrashAnywhereInALongPutOrRemoveLeavesAllOrNothing() {
    byte[] bytes = noise(8 * MIB + 5000, 1);
    List<SimulatedDevice> images = new ArrayList<>();
    BlobKey key;
    // So small a memtable that flushes come between the steps of the move and of the delete.
    try (Rig rig = new Rig(32 * MIB, FEW.withMemtableBytes(6000));
        Store store = Store.of(rig)) {
      SplittableRandom random = new SplittableRandom(1);
      rig.device()
          .observe(
              (access, offset, length) -> {
                if (access == Access.FLUSH) {
                  images.add(rig.device().afterPowerCut(random));
                }
              });
      key = store.put(null, bytes);
      store.blobs().remove(key);
      rig.device().observe(null);
    }
    Set<Integer> outcomes = new HashSet<>();
    for (SimulatedDevice image : images) {
      Fixture.fsck(image);
      try (Engine engine = Engine.open(image, FEW);
          Store store = Store.of(engine, DEFAULT, null)) {
        int count = store.list().size();
        outcomes.add(count);
        assertThat(engine.info().dataBytes()).isEqualTo(count * (8L * MIB + 8 * KIB));
        assertThat(count == 0 || store.get(key).equals(ByteBuffer.wrap(bytes))).isTrue();
      }
    }
    assertThat(outcomes).containsExactlyInAnyOrder(0, 1);
  }

  @ParameterizedTest
  @ValueSource(ints = {2, Blobs.BUCKETS})
  void aDiskThatIsFullOfBlobsInEveryBucketCanBeEmptied(int open) {
    try (Rig rig = new Rig(24 * MIB, FEW.withOpenBuckets(open))) {
      List<BlobKey> keys = new ArrayList<>();
      try (Store store = Store.of(rig)) {
        for (int size : new int[] {40 * KIB, 2 * KIB}) {
          assertFails(
              ErrorCode.NO_SPACE,
              () -> {
                while (keys.size() < 10_000) {
                  keys.add(
                      store.put(
                          keyIn(keys.size() % Blobs.BUCKETS, keys.size()),
                          noise(size, keys.size())));
                }
              });
        }
        assertThat(store.buckets().numbers()).hasSize(Blobs.BUCKETS);
      }
      rig.remount();
      try (Store store = Store.of(rig)) {
        keys.forEach(store.blobs()::remove);
        assertThat(rig.dataBytes()).isZero();
        store.put(null, noise(8 * MIB, 1));
      }
      rig.remount();
      Fixture.fsck(rig.device());
    }
  }

  @Test
  void blobsThatWereRemovedOnAFullDiskUnderASnapshotGoWithIt() {
    try (Rig rig = new Rig(16 * MIB, FEW);
        Store store = Store.of(rig)) {
      List<BlobKey> keys = new ArrayList<>();
      for (int i = 0; i < 40; i++) {
        keys.add(store.put(keyIn(i % 8, i), noise(200 * KIB, i)));
      }
      rig.snapshots().create(DEFAULT, "s");
      try (Desk desk = rig.open(DEFAULT)) {
        assertFails(
            ErrorCode.NO_SPACE,
            () -> {
              for (long at = 0; at < 16 * MIB; at += 4096) {
                desk.write("fill", at, new byte[4096]);
              }
            });
        keys.forEach(store.blobs()::remove);
        rig.snapshots().delete(DEFAULT, "s");
        desk.remove("fill");
      }
      assertThat(rig.dataBytes()).isZero();
      Fixture.fsck(rig.device().copy());
    }
  }

  @Test
  void writersReadersAndSnapshotsShareAFewOpenBuckets() throws Exception {
    int rounds = Integer.getInteger("blob.rounds", 30);
    ExecutorService threads = Executors.newCachedThreadPool();
    try (Rig rig = new Rig(128 * MIB, FEW.withBackground(true).withMemtableBytes(20_000))) {
      try (Store store = Store.of(rig)) {
        List<Future<?>> workers =
            IntStream.range(0, 4)
                .<Future<?>>mapToObj(seed -> threads.submit(() -> churn(store, seed, rounds)))
                .toList();
        for (int i = 0; i <= KEPT_ROUND || !workers.stream().allMatch(Future::isDone); i++) {
          if (i == KEPT_ROUND) {
            rig.snapshots().create(DEFAULT, "kept");
          }
          rig.snapshots().create(DEFAULT, "s");
          try (Store frozen = Store.of(rig.engine(), DEFAULT, "s")) {
            frozen.list().forEach(blob -> assertWhole(frozen.get(blob.key())));
          }
          rig.snapshots().delete(DEFAULT, "s");
        }
        for (Future<?> worker : workers) {
          worker.get();
        }
      }
      rig.remount();
      Fixture.fsck(rig.device().copy());
      // It has caught puts and deletes half-way.
      rig.snapshots().rollback(DEFAULT, "kept", false);
      rig.snapshots().delete(DEFAULT, "kept");
      try (Store store = Store.of(rig)) {
        store.list().forEach(blob -> store.blobs().remove(blob.key()));
      }
      rig.remount();
      assertThat(rig.dataBytes()).isZero();
      Fixture.fsck(rig.device().copy());
    } finally {
      threads.shutdown();
    }
  }

  private static void churn(Store store, int seed, int rounds) {
    SplittableRandom random = new SplittableRandom(seed);
    for (int i = 0; i < rounds; i++) {
      byte[] bytes = new byte[random.nextInt(8) == 0 ? MIB + 5000 : 9000];
      Arrays.fill(bytes, (byte) random.nextInt(4));
      store.put(random.nextInt(4) == 0 ? null : keyIn(random.nextInt(5), 0), bytes);
      try {
        assertWhole(store.get(keyIn(random.nextInt(5), 0)));
        if (random.nextInt(4) == 0) {
          store.blobs().remove(keyIn(random.nextInt(5), 0));
        }
      } catch (FxfsException e) {
        assertThat(e.code()).as(e.getMessage()).isEqualTo(ErrorCode.NOT_FOUND);
      }
    }
  }

  private static void assertWhole(ByteBuffer bytes) {
    assertThat(bytes.slice(1, bytes.limit() - 1)).isEqualTo(bytes.slice(0, bytes.limit() - 1));
  }
}
