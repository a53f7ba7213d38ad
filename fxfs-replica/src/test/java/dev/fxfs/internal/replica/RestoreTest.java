package dev.fxfs.internal.replica;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Restores from replicas that are damaged, foreign or busy. */
class RestoreTest {
  private final MemoryCluster cluster = new MemoryCluster();
  private final KvStore store = cluster.open("a");
  private final Image image = Image.empty();
  private Instant now = Instant.parse("2030-01-01T00:00:00Z");

  @BeforeEach
  void sendOnce() {
    rewrite(0);
    image.send(store);
  }

  @AfterEach
  void close() {
    image.close();
  }

  @Test
  void everyMissingFlippedOrSwappedValueIsFound() {
    NavigableMap<byte[], byte[]> all = Contents.of(store);
    assertThat(all).hasSizeGreaterThan(4);
    all.forEach(
        (key, value) -> {
          byte[] flipped = value.clone();
          flipped[value.length / 2] ^= 1;
          List<byte[]> wrongs = new ArrayList<>(Arrays.asList(null, flipped));
          if (!Arrays.equals(key, KvKeys.head())) {
            wrongs.add(all.lowerEntry(key).getValue());
          }
          for (byte[] wrong : wrongs) {
            put(key, wrong);
            assertRestoreFails(ErrorCode.CORRUPT, "the replica is damaged");
          }
          put(key, value);
        });
    assertThat(Image.restoredState(store)).isEqualTo(image.state());
  }

  @Test
  void corruptTooNewAndForeignHeadsAreThreeErrors() {
    byte[] head = Contents.of(store).get(KvKeys.head());
    ByteReader in = Head.FRAME.unwrap(head);
    byte[] payload = in.raw(in.remaining());
    put(KvKeys.head(), new Frame("", Head.FRAME.magic(), 2).wrap(payload));
    assertNobodyMayUseIt(ErrorCode.TOO_NEW, "format version 2");
    put(KvKeys.head(), new Frame("", Head.FRAME.magic() + 256, 1).wrap(payload));
    assertNobodyMayUseIt(ErrorCode.NOT_FXFS, "something other than a replica");
    payload[7] = (byte) 0x80;
    put(KvKeys.head(), Head.FRAME.wrap(payload));
    assertNobodyMayUseIt(ErrorCode.TOO_NEW, "features");
    head[0] ^= 1;
    put(KvKeys.head(), head);
    assertRestoreFails(ErrorCode.CORRUPT, "damaged");
    assertFails(ErrorCode.CORRUPT, () -> image.send(store)).contains("--take-over");
    image.takeOver(store);
    assertThat(Image.restoredState(store)).isEqualTo(image.state());
    Contents.assertNoGarbage(store);
  }

  @Test
  void anUnusedOrForeignNameLeavesTheDeviceAlone() {
    KvStore other = cluster.open("b");
    SimulatedDevice device = new SimulatedDevice(16 << 20);
    assertFails(ErrorCode.NOT_FOUND, () -> restore(other, device, TransferProgress.NONE));
    other.run(transaction -> transaction.put(new byte[] {'x'}, new byte[1]));
    assertFails(ErrorCode.NOT_FXFS, () -> restore(other, device, TransferProgress.NONE));
    assertFails(ErrorCode.NOT_FXFS, () -> image.takeOver(other));
    assertThat(device.bytesWritten()).isZero();
    assertThat(Contents.of(other)).hasSize(1);
  }

  @Test
  void aSenderRepairsDamageThatItMeetsOrIsToldOf() {
    put(ReplicaKey.PAGES.key(Head.read(store).published().state().root().id()), null);
    image.write("new", 0, new byte[1]);
    assertThat(image.send(store).repairedPages()).isOne();
    put(Contents.of(store).higherKey(KvKeys.head()), null);
    assertThat(image.takeOver(store).full()).isTrue();
    assertThat(Image.restoredState(store)).isEqualTo(image.state());
    Contents.assertNoGarbage(store);
  }

  @Test
  void aGarbageListUnderTheWrongKeyDeletesNothing() {
    try (Pin pin = new Pin(store, () -> now)) {
      pin.renew();
      sendAfter(Duration.ZERO);
    }
    byte[] key = Contents.of(store).firstKey();
    GarbageList all = new GarbageList(0, Long.MAX_VALUE, List.of());
    assertThat(key).isEqualTo(ReplicaKey.GARBAGE.key(ReplicaKey.idOf(key)));
    put(key, all.encode(Head.read(store).replicaId(), ReplicaKey.idOf(key) + 1));
    image.send(store);
    assertThat(Image.restoredState(store)).isEqualTo(image.state());
    image.takeOver(store);
    Contents.assertNoGarbage(store);
  }

  @Test
  void theDeviceHoldsNoFileSystemUntilItIsWhole() {
    SimulatedDevice device = Image.format(16, Image.PLAIN);
    List<SimulatedDevice> killed = new ArrayList<>();
    restore(store, device, (done, total) -> killed.add(device.copy()));
    assertThat(killed)
        .isNotEmpty()
        .allSatisfy(each -> assertFails(ErrorCode.NOT_FXFS, () -> new Image(each)));
  }

  @Test
  void theSlotsAtTheEndOpenNothingUntilTheRestoreIsWhole() {
    SimulatedDevice device = Image.format(64, Image.PLAIN);
    Superblock earlier = new Superblocks(device).read().newest();
    assertThat(earlier.endSlots()).isNotNull();
    List<SimulatedDevice> killed = new ArrayList<>();
    device.observe(
        (access, offset, length) -> {
          if (access == SimulatedDevice.Access.WRITE) {
            killed.add(device.copy());
          }
        });
    restore(store, device, TransferProgress.NONE);
    device.observe(null);

    Map<String, String> state = image.state();
    int unfinished = 0;
    for (SimulatedDevice each : killed) {
      if (new Superblocks(each).areAllLost()) {
        assertFails(ErrorCode.NOT_FXFS, () -> new Image(each));
        unfinished++;
      } else if (unfinished == 0) {
        assertThat(new Superblocks(each).read().newest().identity()).isEqualTo(earlier.identity());
      } else {
        try (Image restored = new Image(each)) {
          assertThat(restored.state()).isEqualTo(state);
        }
      }
    }
    assertThat(unfinished).isGreaterThan(10);

    for (BlockRange slot : Superblocks.SLOTS) {
      device.write(
          slot.start() * BlockDevice.BLOCK_BYTES, ByteBuffer.allocate(BlockDevice.BLOCK_BYTES));
    }
    try (Image restored = new Image(device)) {
      assertThat(restored.state()).isEqualTo(state);
    }
  }

  @Test
  void aDeviceThatIsTooSmallIsSaidToBe() {
    image.write("large", 0, new byte[16 << 20]);
    image.send(store);
    assertRestoreFails(ErrorCode.NO_SPACE, "needs a device of");
  }

  @Test
  void aSlowRestoreOutlastsTheSenderAndTheClustersHistory() {
    Map<String, String> state = image.state();
    SimulatedDevice device = new SimulatedDevice(16 << 20);
    restore(store, device, (done, total) -> sendAfter(Pin.LIFE.minusMinutes(1)));
    try (Image restored = new Image(device)) {
      assertThat(restored.state()).isEqualTo(state);
    }
    assertThat(Replica.describe(store).generation()).isGreaterThan(3);
    assertThat(image.send(store).changed()).isFalse();
    Contents.assertNoGarbage(store);
  }

  @Test
  void aRestoreThatStallsLosesItsPinAndSaysSo() {
    TransferProgress stall =
        (done, total) -> {
          sendAfter(Duration.ZERO);
          sendAfter(Pin.LIFE.plusMinutes(1));
          Contents.assertNoGarbage(store);
        };
    assertFails(ErrorCode.BUSY, () -> restore(store, new SimulatedDevice(16 << 20), stall))
        .contains("try again");
  }

  /** The sender's clock is a year ahead of the restore's. */
  private void sendAfter(Duration time) {
    now = now.plus(time);
    rewrite(now.getEpochSecond());
    new ReplicaSender(image.origin(), store, () -> now.plus(Duration.ofDays(365)))
        .send(false, TransferProgress.NONE);
    cluster.discardHistory();
  }

  private void rewrite(long seed) {
    for (int i = 0; i < 8; i++) {
      image.write("f" + i, 0, Image.noise(i < 2 ? 5000 : 2000, seed + i));
    }
  }

  private void restore(KvStore from, SimulatedDevice device, TransferProgress progress) {
    Replica.build(from, device, Image.PLAIN, Image.QUIET, progress, () -> now, null);
  }

  private void assertNobodyMayUseIt(ErrorCode code, String reason) {
    assertRestoreFails(code, reason);
    assertFails(code, () -> image.takeOver(store)).contains(reason);
  }

  private void assertRestoreFails(ErrorCode code, String reason) {
    SimulatedDevice device = new SimulatedDevice(16 << 20);
    assertFails(code, () -> restore(store, device, TransferProgress.NONE)).contains(reason);
    assertFails(ErrorCode.NOT_FXFS, () -> new Image(device));
  }

  private void put(byte[] key, byte[] value) {
    store.run(
        transaction -> {
          if (value == null) {
            transaction.delete(key);
          } else {
            transaction.put(key, value);
          }
        });
  }
}
