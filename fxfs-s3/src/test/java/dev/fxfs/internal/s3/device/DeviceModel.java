package dev.fxfs.internal.s3.device;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.s3.client.MemoryStorage;
import dev.fxfs.internal.s3.client.ObjectStorage;
import java.nio.ByteBuffer;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadLocalRandom;

/** A device beside a map of what it should hold. Each block is one number, repeated. */
final class DeviceModel {
  static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** Makes a few blocks enough for packs of each kind, pages of each level, and rewrites. */
  static final DeviceLimits SMALL = new DeviceLimits(24, 6, Integer.MAX_VALUE, 300, 8);

  /** Around the borders of groups, regions and pages. */
  private static final long[] AREAS = {0, 240, 1010, 65_520, 1 << 20, (1L << 24) - 16, 1L << 30};

  private static final int AREA_BLOCKS = 48;

  private DeviceModel() {}

  static ObjectDevice open(ObjectStorage storage, ObjectDevice.Access access) {
    return open(storage, access, Runnable::run);
  }

  static ObjectDevice open(ObjectStorage storage, ObjectDevice.Access access, Executor threads) {
    long id = ThreadLocalRandom.current().nextLong();
    return ObjectDevice.open(storage, access, SMALL, id, threads);
  }

  /** Writes or discards somewhere, in both. */
  static void change(ObjectDevice device, NavigableMap<Long, Long> model, Random random) {
    int count = 1 + random.nextInt(random.nextBoolean() ? 3 : 16);
    long first = AREAS[random.nextInt(AREAS.length)] + random.nextInt(AREA_BLOCKS - count);
    if (random.nextInt(5) == 0) {
      long end = random.nextInt(12) == 0 ? first + (1L << random.nextInt(30)) : first + count;
      model.subMap(first, end).clear();
      device.discard(first * BLOCK, (end - first) * BLOCK);
      return;
    }
    ByteBuffer data = ByteBuffer.allocate(count * BLOCK);
    for (long block = first; block < first + count; block++) {
      long value = random.nextInt(8) == 0 ? 0 : random.nextLong();
      model.compute(block, (key, old) -> value == 0 ? null : value);
      data.put(block(value));
    }
    device.write(first * BLOCK, data.flip());
  }

  static NavigableMap<Long, Long> read(ObjectDevice device) {
    NavigableMap<Long, Long> content = new TreeMap<>();
    ByteBuffer data = ByteBuffer.allocate(AREA_BLOCKS * BLOCK);
    for (long area : AREAS) {
      device.read(area * BLOCK, data.clear());
      for (int i = 0; i < AREA_BLOCKS; i++) {
        long value = data.getLong(i * BLOCK);
        assertThat(data.slice(i * BLOCK, BLOCK).mismatch(block(value))).isEqualTo(-1);
        if (value != 0) {
          content.put(area + i, value);
        }
      }
    }
    return content;
  }

  static NavigableMap<Long, Long> published(MemoryStorage storage) {
    try (ObjectDevice device = open(storage.client(), ObjectDevice.Access.READ)) {
      return read(device);
    }
  }

  /** Makes a backup with a history, and returns what it holds. */
  static NavigableMap<Long, Long> fill(MemoryStorage storage, long seed) {
    NavigableMap<Long, Long> model = new TreeMap<>();
    Random random = new Random(seed);
    try (ObjectDevice device = open(storage.client(), ObjectDevice.Access.CREATE)) {
      for (int i = 0; i < 60; i++) {
        change(device, model, random);
        if (i % 10 == 9) {
          device.publish();
        }
      }
    }
    return model;
  }

  /** Checks that nothing leaks: once all is discarded, no block is stored and hardly a page. */
  static void assertAllSpaceComesBack(MemoryStorage storage) {
    // Each writer lists one page of leftovers.
    for (int i = 0; i < 3; i++) {
      try (ObjectDevice device = open(storage.client(), ObjectDevice.Access.CREATE)) {
        device.discard(0, device.sizeBytes());
        device.reclaim();
      }
    }
    assertThat(storage.contents())
        .hasSizeLessThan(24)
        .allSatisfy((key, bytes) -> assertThat(bytes.length).as(key).isLessThan(BLOCK));
  }

  static ByteBuffer block(long value) {
    ByteBuffer block = ByteBuffer.allocate(BLOCK);
    while (block.hasRemaining()) {
      block.putLong(value);
    }
    return block.flip();
  }
}
