package dev.fxfs.internal.replica;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.volume.Volume;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class DamagedSourceTest {
  private final KvStore store = new MemoryCluster().open("a");
  private final SimulatedDevice device = Image.format(32, Image.PLAIN);

  @Test
  void aDamagedBlockIsNotSentAndStopsTransfersOnlyUntilItIsDeleted() {
    try (Image image = new Image(device)) {
      image.send(store);
      Map<String, String> before = image.state();
      image.write("bad", 0, Image.noise(4096, 1));
      spoil(List.of(Image.noise(4096, 1)));
      assertFails(ErrorCode.CORRUPT, () -> image.send(store)).doesNotContain("replica is damaged");
      assertThat(Image.restoredState(store)).isEqualTo(before);
      image.remove("bad");
      image.engine.runIdleWork();
      assertThat(image.send(store).full()).isFalse();
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
    }
  }

  @Test
  void aRepairThatLosesFilesLeavesThemInTheReplicaUntilATakeOver() {
    Map<String, String> before;
    try (Image image = new Image(device)) {
      for (int i = 0; i < 100; i++) {
        image.write("f" + i, 0, Image.noise(1000, i));
      }
      image.send(store);
      before = image.state();
    }
    // These lie in several domains, which is more than the parity makes up for.
    spoil(IntStream.range(30, 70).mapToObj(i -> Image.noise(1000, i)).toList());
    assertThat(Fsck.repair(device, Fsck.Options.defaults()).findings()).isNotEmpty();

    try (Image image = new Image(device)) {
      assertThat(image.state()).isNotEqualTo(before);
      assertFails(ErrorCode.NOT_PERMITTED, () -> image.send(store)).contains("repair", "restore");
      assertThat(Image.restoredState(store)).isEqualTo(before);

      assertThat(image.takeOver(store).full()).isTrue();
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
      Contents.assertNoGarbage(store);
    }
  }

  @Test
  void aRepairThatLosesNothingSendsEverythingAgainWithoutATakeOver() {
    try (Image image = new Image(device)) {
      image.write("f", 0, Image.noise(9000, 1));
      image.send(store);
      put(image, new Key.Totals(), new TreeTotals(5, 0, 0).encode(true));
    }
    assertThat(Fsck.repair(device, Fsck.Options.defaults()).repaired()).isTrue();

    try (Image image = new Image(device)) {
      assertThat(image.send(store).full()).isTrue();
      assertThat(Image.restoredState(store)).isEqualTo(image.state());
      Contents.assertNoGarbage(store);
    }
  }

  @Test
  void errorsThatFsckCanRepairDoNotKeepAReplicaFromBeingRestored() {
    try (Image image = new Image(device)) {
      image.engine.volumeAdmin().set(Image.VOLUME, Compression.NONE, new Limit(8 << 20, 100));
      image.write("f", 0, Image.noise(9000, 1));
      Map<String, String> before = image.state();
      long id = image.file("f");
      ObjectRecord record = image.engine.volume(Image.VOLUME).tree().findObject(id);
      put(image, new Key.Node(id), record.plusBlocks(1).encode());
      put(image, new Key.Totals(), new TreeTotals(5, 0, 0).encode(true));
      put(image, new Key.BlobCharge(), new CountAndBytes(1, 4096).encode(true));
      put(image, new Key.Charge(QuotaScope.VOLUME), new CountAndBytes(1, 4096).encode(true));
      image.send(store);

      SimulatedDevice copy = new SimulatedDevice(32 << 20);
      Replica.restore(store, copy, Image.PLAIN, Image.QUIET, TransferProgress.NONE);
      assertThat(Fsck.repair(copy, Fsck.Options.defaults()).isClean()).isFalse();
      try (Image restored = new Image(copy)) {
        assertThat(restored.state()).isEqualTo(before);
      }
    }
  }

  private static void put(Image image, Key key, byte[] value) {
    Volume volume = image.engine.volume(Image.VOLUME);
    volume.transactions().run(transaction -> transaction.put(volume.tree(), key.encode(), value));
  }

  /** Flips two bits wherever the device has the start of these bytes, as one could be corrected. */
  private void spoil(List<byte[]> pieces) {
    ByteBuffer all = ByteBuffer.allocate((int) device.sizeBytes());
    device.read(0, all);
    String text = new String(all.array(), ISO_8859_1);
    for (byte[] bytes : pieces) {
      String start = new String(bytes, 0, 16, ISO_8859_1);
      for (int at = text.indexOf(start); at >= 0; at = text.indexOf(start, at + 1)) {
        device.flipBit(at, 0);
        device.flipBit(at + 1, 0);
      }
    }
  }
}
