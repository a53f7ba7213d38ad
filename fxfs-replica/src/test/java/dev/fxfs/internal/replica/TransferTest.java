package dev.fxfs.internal.replica;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.format.Compression;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What is sent, and what it costs. */
class TransferTest {
  private final MemoryCluster cluster = new MemoryCluster();
  private final KvStore store = cluster.open("a");

  @ParameterizedTest
  @ValueSource(strings = {"plain", "compressed", "encrypted"})
  void eachTransferOfARandomWorkloadRestoresExactly(String kind) {
    byte[] passphrase = kind.equals("encrypted") ? Image.PASSPHRASE : null;
    FormatOptions format =
        new FormatOptions(
            "", 1, 2, kind.equals("compressed") ? Compression.LZ4 : Compression.NONE, passphrase);
    Random random = new Random(kind.hashCode());
    try (Image image = new Image(Image.format(128, format))) {
      int rounds = Integer.getInteger("fxfs.replica.rounds", 5);
      for (int round = 1; round <= rounds; round++) {
        image.change(random, 1 + random.nextInt(60));
        TransferResult transfer = image.send(store);
        assertThat(transfer.generation()).isEqualTo(round);
        assertThat(transfer.full()).isEqualTo(round == 1);
        assertThat(Image.restoredState(store)).isEqualTo(image.state());
        Contents.assertNoGarbage(store);
        assertThat(image.snapshotCount()).isOne();
      }
      KvStore fresh = cluster.open("b");
      image.send(fresh);
      assertThat(Contents.of(store).size()).isLessThan(Contents.of(fresh).size() * 5 / 4 + 3);
      assertThat(Replica.describe(store).encrypted()).isEqualTo(passphrase != null);
    }
  }

  @Test
  void anUnchangedVolumeWritesNothing() {
    try (Image image = Image.empty()) {
      image.write("file", 0, new byte[5]);
      image.send(store);
      long commits = store.stats().commits();
      assertThat(image.send(store)).matches(t -> !t.changed() && t.generation() == 1);
      assertThat(store.stats().commits()).isEqualTo(commits);
    }
  }

  @Test
  void aSmallChangeAmongManyFilesSendsLittle() {
    int files = Integer.getInteger("fxfs.replica.files", 3000);
    try (Image image = new Image(Image.format(64 + files / 100, Image.PLAIN))) {
      for (int i = 0; i < files; i++) {
        image.write("file-" + i, 0, Image.noise(i % 10 == 0 ? 4096 : 100, i));
      }
      image.write("large", 0, Image.noise(2 << 20, 0));
      long all = image.send(store).sentBytes();
      image.write("file-" + files / 2, 0, Image.noise(4096, -1));
      long small = image.send(store).sentBytes();
      image.write("large", (1 << 20) - 2048, Image.noise(4096, -1));
      long across = image.send(store).sentBytes();
      System.out.printf("%d files: all %d, one %d, across units %d%n", files, all, small, across);
      assertThat(small).isLessThan(64 << 10);
      assertThat(across).isLessThan(256 << 10);
    }
  }

  @Test
  void holesAndDeletedDataTakeNoRoom() {
    try (Image image = Image.empty()) {
      image.write("sparse", 1L << 40, new byte[] {1});
      image.write("large", 0, Image.noise(10 << 20, 0));
      image.send(store);
      assertThat(cluster.storedBytes()).isBetween(10L << 20, 11L << 20);
      image.remove("large");
      image.engine.runIdleWork();
      long receivedBytes = store.stats().receivedBytes();
      assertThat(image.send(store).sentBytes()).isLessThan(32 << 10);
      assertThat(store.stats().receivedBytes() - receivedBytes).isLessThan(64 << 10);
      assertThat(cluster.storedBytes()).isLessThan(8 << 10);
    }
  }

  @Test
  void anEncryptedVolumeTravelsWithoutItsKey() {
    SimulatedDevice device =
        Image.format(32, new FormatOptions("", 0, 0, Compression.NONE, Image.PASSPHRASE));
    Map<String, String> state;
    try (Image image = new Image(device)) {
      image.write("telltale", 0, "telltale".getBytes(ISO_8859_1));
      image.write("large", 0, "telltale".repeat(2000).getBytes(ISO_8859_1));
      state = image.state();
    }
    try (Image locked = new Image(device)) {
      locked.send(store);
    }
    assertThat(Contents.of(store).values())
        .noneMatch(value -> new String(value, ISO_8859_1).contains("telltale"));
    assertThat(Image.restoredState(store)).isEqualTo(state);
  }

  @Test
  void aChangeOfSettingsAloneIsSent() {
    try (Image image = Image.empty()) {
      image.send(store);
      image.engine.volumeAdmin().setBucketLimit(Image.VOLUME, 1 << 20);
      assertThat(image.send(store)).matches(t -> t.changed() && !t.full());
    }
    try (Image restored = Image.restore(store, TransferProgress.NONE)) {
      assertThat(restored.engine.volume(Image.VOLUME).record().bucketLimit()).isEqualTo(1 << 20);
    }
  }

  @Test
  void aRollbackSendsEverythingAgain() {
    try (Image image = Image.empty()) {
      image.change(new Random(1), 20);
      image.engine.snapshotAdmin().create(Image.VOLUME, "old");
      image.change(new Random(2), 20);
      image.send(store);
      image.unmount();
      image.engine.snapshotAdmin().rollback(Image.VOLUME, "old", false);
      assertThat(image.send(store).full()).isTrue();
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
      Contents.assertNoGarbage(store);
    }
  }

  @Test
  void aVolumeThatDeletesItsSnapshotInMidTransferSendsEverythingAgain() {
    try (Image image = new Image(Image.format(32, Image.PLAIN))) {
      image.send(store);
      image.write("first", 0, Image.noise(14 << 20, 1));
      AtomicBoolean filled = new AtomicBoolean();
      TransferProgress fill =
          (done, total) -> {
            if (done > 5 << 20 && !filled.getAndSet(true)) {
              image.remove("first");
              image.write("second", 0, Image.noise(20 << 20, 2));
            }
          };
      assertThat(new ReplicaSender(image.origin(), store).send(false, fill).full()).isTrue();
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
      Contents.assertNoGarbage(store);
    }
  }

  @Test
  void aFullClusterKeepsItsStateAndTakesASmallerOne() {
    try (Image image = Image.empty()) {
      image.write("small", 0, new byte[9]);
      image.send(store);
      Map<String, String> before = image.state();
      cluster.setCapacityBytes(6 << 20);
      image.write("large", 0, Image.noise(12 << 20, 1));
      assertFails(ErrorCode.NO_SPACE, () -> image.send(store)).contains("the cluster is full");
      cluster.setCapacityBytes(0);
      assertThat(Image.restoredState(store)).isEqualTo(before);
      cluster.setCapacityBytes(6 << 20);
      image.remove("large");
      image.engine.runIdleWork();
      assertThat(image.send(store).full()).isFalse();
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
      Contents.assertNoGarbage(store);
    }
  }
}
