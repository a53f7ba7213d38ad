package dev.fxfs.internal.s3.device;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.s3.client.MemoryStorage;
import dev.fxfs.internal.s3.device.ObjectDevice.Access;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.SplittableRandom;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;

class ObjectDeviceTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int MIB = 1 << 20;

  private final MemoryStorage storage = new MemoryStorage();

  @Test
  void writesNothingUntilItPublishes() {
    assertFails(ErrorCode.NOT_FOUND, () -> ObjectDevice.open(storage, Access.READ));
    assertFails(ErrorCode.NOT_FOUND, () -> ObjectDevice.open(storage, Access.WRITE));
    try (ObjectDevice device = ObjectDevice.open(storage, Access.CREATE)) {
      assertThat(device.isNew()).isTrue();
      device.write(0, DeviceModel.block(1));
      device.flush();
    }
    assertThat(storage.contents()).isEmpty();
    DeviceModel.fill(storage, 1);
    MemoryStorage client = storage.client();
    try (ObjectDevice device = ObjectDevice.open(client, Access.CREATE)) {
      assertThat(device.isNew()).isFalse();
      assertThat(device.wasCut()).isFalse();
      device.publish();
      device.write(0, DeviceModel.block(1));
    }
    assertThat(client.requests()).containsExactly("GET head");
  }

  @Test
  void publishesByItselfOnlyAfterTheFirstHead() {
    try (ObjectDevice device = ObjectDevice.open(storage, Access.CREATE)) {
      write(device, 0, 70);
      assertThat(storage.contents()).doesNotContainKey("head");
    }
    try (ObjectDevice device = ObjectDevice.open(storage, Access.CREATE)) {
      assertThat(device.isNew()).isTrue();
      device.publish();
      write(device, 0, 70);
    }
    MemoryStorage client = storage.client();
    try (ObjectDevice device = ObjectDevice.open(client, Access.READ)) {
      assertThat(device.wasCut()).isTrue();
      ByteBuffer data = ByteBuffer.allocate(MIB);
      for (int i = 0; i < 70; i++) {
        device.read((long) i * MIB, data.clear());
        assertThat(data.flip().mismatch(i < 64 ? mebibyte(i) : ByteBuffer.allocate(MIB)))
            .isEqualTo(-1);
      }
      // One request for each pack, once the first two have shown that this is a stream.
      assertThat(device.traffic().requests()).isLessThanOrEqualTo(3 + 16 + 4);
      assertThat(device.traffic().receivedBytes()).isLessThan(66 * MIB);
      assertFails(ErrorCode.READ_ONLY, () -> device.write(0, DeviceModel.block(1)));
    }
  }

  @Test
  void absorbsOverwritesAndZerosAndRewritesMostlyDeadPacks() {
    try (ObjectDevice device = ObjectDevice.open(storage, Access.CREATE)) {
      write(device, 0, 4);
      write(device, 0, 24);
      device.write(24 * MIB, ByteBuffer.allocate(8 * MIB));
      device.publish();
      assertThat(device.traffic().sentBytes()).isBetween(24L * MIB, 25L * MIB);
      for (int i = 0; i < 24; i += 4) {
        device.discard((long) i * MIB, 3 * MIB);
      }
      device.publish();
      assertThat(storage.storedBytes()).isBetween(6L * MIB, 7L * MIB);
    }
  }

  @Test
  void manySmallChangesLeaveFewObjectsAndASmallHead() {
    for (long i = 0; i < 300; i++) {
      try (ObjectDevice device =
          ObjectDevice.open(storage, Access.CREATE, DeviceLimits.DEFAULT, i, Runnable::run)) {
        for (long j = 0; j < 5; j++) {
          device.write((5 * i + j) * MIB, DeviceModel.block(i + 1));
        }
        device.publish();
      }
      assertThat(storage.contents().get("head").length).isLessThan(9 << 10);
    }
    assertThat(storage.contents().keySet()).hasSizeLessThan(80);
    assertThat(storage.requests().stream().filter(each -> each.startsWith("DELETE")))
        .doesNotHaveDuplicates();
  }

  @Test
  void growsAndKeepsItsSize() {
    try (ObjectDevice device = ObjectDevice.open(storage, Access.CREATE)) {
      assertFails(ErrorCode.IO, () -> device.write(ObjectDevice.SIZE_BYTES, DeviceModel.block(1)));
      device.grow(2 * ObjectDevice.SIZE_BYTES);
      device.write(ObjectDevice.SIZE_BYTES, DeviceModel.block(1));
      device.publish();
    }
    try (ObjectDevice device = ObjectDevice.open(storage, Access.READ)) {
      ByteBuffer data = ByteBuffer.allocate(BLOCK);
      device.read(ObjectDevice.SIZE_BYTES, data);
      assertThat(data.flip()).isEqualTo(DeviceModel.block(1));
    }
  }

  @Test
  void refusesANameThatHoldsSomethingElse() {
    for (String key : List.of("head", "head.copy", "probe", "photos/1.jpg", "packs/1")) {
      MemoryStorage other = new MemoryStorage();
      other.put(key, new byte[100]);
      for (Access access : Access.values()) {
        assertFails(ErrorCode.NOT_FXFS, () -> ObjectDevice.open(other, access)).contains(key);
      }
      assertThat(other.contents()).containsOnlyKeys(key);
    }
  }

  @Test
  void refusesABackupWithoutAHeadOrWithANewerOne() {
    DeviceModel.fill(storage, 1);
    storage.put("head", DeviceHead.FRAME.wrap(new ByteWriter(8).u64(1).toArray()));
    assertFails(ErrorCode.TOO_NEW, () -> ObjectDevice.open(storage, Access.READ));
    storage.delete("head");
    storage.delete("head.copy");
    assertFails(ErrorCode.CORRUPT, () -> ObjectDevice.open(storage, Access.CREATE))
        .contains("lost both");
  }

  @Test
  void survivesDamageToAnyHeadOrPageAndMendsTheHead() {
    NavigableMap<Long, Long> model = DeviceModel.fill(storage, 2);
    Map<String, byte[]> guarded = new TreeMap<>(storage.contents());
    guarded
        .entrySet()
        .removeIf(each -> !each.getKey().startsWith("head") && each.getValue()[0] != 'F');
    assertThat(guarded).hasSizeGreaterThan(3);
    guarded.forEach(
        (key, bytes) -> {
          for (int at : new int[] {0, 20, bytes.length / 2}) {
            MemoryStorage damaged = storage.copy();
            damaged.put(key, flipped(bytes, at));
            assertThat(DeviceModel.published(damaged)).isEqualTo(model);
            DeviceModel.assertAllSpaceComesBack(damaged);
            assertThat(damaged.contents().get("head"))
                .isEqualTo(damaged.contents().get("head.copy"));
          }
        });
  }

  @Test
  void damageToAPackCostsOnlyItsBlocks() {
    try (ObjectDevice device = ObjectDevice.open(storage, Access.CREATE)) {
      write(device, 0, 8);
      device.publish();
    }
    String key = storage.list("packs/", "").objects().get(0).key();
    storage.put(key, Arrays.copyOf(flipped(storage.contents().get(key), 5), 3 * BLOCK));
    try (ObjectDevice device = ObjectDevice.open(storage, Access.WRITE)) {
      device.discard(MIB, 6 * MIB);
      device.reclaim();
      ByteBuffer data = ByteBuffer.allocate(3 * BLOCK);
      device.read(0, data);
      assertThat(data.array()).isEqualTo(flipped(Arrays.copyOf(mebibyte(0).array(), 3 * BLOCK), 5));
      assertFails(ErrorCode.IO, () -> device.read(3 * BLOCK, data.clear()))
          .contains(key, "too short");
      storage.delete(key);
      assertFails(ErrorCode.IO, () -> device.read(0, data.clear())).contains(key, "missing");
      device.read(7 * MIB, data.clear());
      assertThat(data.flip().mismatch(mebibyte(7).limit(3 * BLOCK))).isEqualTo(-1);
    }
  }

  @Test
  void aReaderThatMayNotWriteWorksAndIsToldWhenItsStateIsGone() {
    NavigableMap<Long, Long> model = DeviceModel.fill(storage, 3);
    MemoryStorage readOnly = storage.client().before(request -> deny(request, "PUT|DELETE"));
    assertThat(DeviceModel.read(ObjectDevice.open(readOnly, Access.READ))).isEqualTo(model);
    try (ObjectDevice reader = ObjectDevice.open(readOnly, Access.READ)) {
      DeviceModel.assertAllSpaceComesBack(storage);
      assertFails(ErrorCode.BUSY, () -> DeviceModel.read(reader)).contains("try again");
      assertFails(ErrorCode.BUSY, reader::checkHealthy);
    }
  }

  @Test
  void thePinOfADeadReaderExpires() {
    DeviceModel.fill(storage, 4);
    MemoryStorage client = storage.client();
    ObjectDevice reader = ObjectDevice.open(client, Access.READ);
    client.cutAfter(0, false);
    reader.close();
    assertThat(ReaderPin.anyIn(storage)).isTrue();
    storage.advance(ReaderPin.LIFE.plusSeconds(1));
    DeviceModel.assertAllSpaceComesBack(storage);
    assertThat(storage.list(ReaderPin.PREFIX, "").objects()).isEmpty();
  }

  @Test
  void aWriterThatMayNotDeleteStillPublishes() {
    DeviceModel.fill(storage, 5);
    try (ObjectDevice device =
        ObjectDevice.open(
            storage.client().before(request -> deny(request, "DELETE")), Access.WRITE)) {
      device.discard(0, device.sizeBytes());
      device.publish();
      assertThat(DeviceModel.published(storage)).isEmpty();
      assertFails(ErrorCode.ACCESS_DENIED, device::reclaim);
    }
  }

  @Test
  void anUnreachableServerIsWaitedForOnlyOnce() {
    DeviceModel.fill(storage, 6);
    try (ObjectDevice device = ObjectDevice.open(storage, Access.WRITE)) {
      storage.cutAfter(0, false);
      assertFails(ErrorCode.IO, () -> DeviceModel.read(device));
      assertFails(ErrorCode.IO, () -> DeviceModel.read(device)).contains("cannot reach");
      assertThat(storage.requests()).hasSize(2);
    }
  }

  private static void deny(String request, String methods) {
    if (request.split(" ")[0].matches(methods)) {
      throw new FxfsException(ErrorCode.ACCESS_DENIED, "denied");
    }
  }

  private static byte[] flipped(byte[] bytes, int at) {
    byte[] copy = bytes.clone();
    copy[at] ^= 4;
    return copy;
  }

  private static void write(ObjectDevice device, int first, int count) {
    for (int i = first; i < first + count; i++) {
      device.write((long) i * MIB, mebibyte(i));
    }
  }

  private static ByteBuffer mebibyte(int seed) {
    byte[] bytes = new byte[MIB];
    new SplittableRandom(seed).nextBytes(bytes);
    return ByteBuffer.wrap(bytes);
  }
}
