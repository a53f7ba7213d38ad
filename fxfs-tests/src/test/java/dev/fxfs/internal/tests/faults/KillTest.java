package dev.fxfs.internal.tests.faults;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.tree.RecordSource;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The process dies, and the host's cache lives on. */
class KillTest {
  private static final Options NO_THREADS = Options.defaults().withBackground(false);
  private static final int FILES = 20;

  private final SimulatedDevice device = Mount.format(64);

  @Test
  void damageToSyncedDataCostsThatBlockAlone() {
    Mount killed = new Mount(device, NO_THREADS);
    putFiles(killed);
    killed.vfs().sync();
    flipFirstBit(killed, "/0");

    assertThat(Mount.fsck(device).findings()).map(Finding::name).containsExactly("bad-data");
    try (Mount mount = new Mount(device.copy(), NO_THREADS)) {
      Mount.Reading reading = mount.readAll();
      assertThat(reading.files()).hasSize(FILES - 1);
      assertThat(reading.failures()).containsOnlyKeys("/0");
      assertThat(reading.failures().get("/0").code()).isEqualTo(ErrorCode.CORRUPT);
      assertThat(mount.read("/0", BLOCK_BYTES, BLOCK_BYTES).remaining()).isEqualTo(BLOCK_BYTES);
      assertThat(mount.count(Counter.DROPPED_TRANSACTIONS)).isZero();
    }
  }

  @Test
  void droppedTransactionsAreReportedAndCountedOnce() {
    Mount killed = new Mount(device, NO_THREADS);
    killed.engine().writeThrough();
    putFiles(killed);
    flipFirstBit(killed, "/18");
    SimulatedDevice left = device.copy();

    // The write of one file, and the creation and the write of the last.
    assertThat(Mount.fsck(left).findings())
        .singleElement()
        .asString()
        .contains("dropped-transactions", "3 transactions");
    assertThat(droppedOn(left.readOnlyView())).isEqualTo(3);
    assertThat(droppedOn(left)).isEqualTo(3);
    assertThat(droppedOn(left)).isEqualTo(3);
    assertThat(Mount.fsck(left).findings()).isEmpty();
  }

  @Test
  @Timeout(60)
  void aCallReachesTheHostsCacheWithoutASyncOrAFlush() throws InterruptedException {
    try (Mount live =
        new Mount(device, Options.defaults().withCommitInterval(Duration.ofDays(1)))) {
      long flushes = device.count(SimulatedDevice.Access.FLUSH);
      putFiles(live);
      while (new Mount(device.copy().readOnlyView(), NO_THREADS).files().size() < FILES) {
        Thread.sleep(1);
      }
      assertThat(device.count(SimulatedDevice.Access.FLUSH)).isEqualTo(flushes);
    }
  }

  @Test
  void writingThroughSendsTheDeviceNoMoreBlocksAndTheCountersAgree() {
    Mount mount = new Mount(device, NO_THREADS);
    Set<Long> dirty = new HashSet<>();
    AtomicLong flushedBlocks = new AtomicLong();
    mount.engine().writeThrough();
    mount.put("/log", new byte[0]);
    mount.vfs().sync();
    long countedBefore = mount.engine().writtenBytes();
    device.observe(
        (access, offset, length) -> {
          if (access == SimulatedDevice.Access.FLUSH) {
            flushedBlocks.addAndGet(dirty.size());
            dirty.clear();
          }
          for (int at = 0;
              access == SimulatedDevice.Access.WRITE && at < length;
              at += BLOCK_BYTES) {
            dirty.add(offset + at);
          }
        });

    for (int i = 0; i < FILES; i++) {
      mount.write("/log", (long) i * BLOCK_BYTES, Mount.noise(BLOCK_BYTES, i));
      mount.vfs().sync();
    }

    assertThat(flushedBlocks).hasValue(2 * FILES);
    assertThat(mount.engine().writtenBytes() - countedBefore).isEqualTo(2 * FILES * BLOCK_BYTES);
  }

  /** The superblocks can carry the records of a few files, and not those of many. */
  @ParameterizedTest
  @ValueSource(ints = {4, 100})
  void aCopyThatOverlapsAnUnmountWithoutACheckpointIsWhole(int files) {
    Mount mount = new Mount(device, NO_THREADS);
    mount.engine().writeThrough();
    for (int i = 0; i < files; i++) {
      mount.put("/" + i, Mount.noise(i % 2 == 0 ? 2000 : 9000, i));
    }
    SimulatedDevice before = device.copy();
    mount.engine().closeWithoutCheckpoint();

    assertThat(new Superblocks(device).read().newest().isSelfContained()).isTrue();
    long[] blocks = device.writtenBlocks();
    for (int copiedBefore = 0; copiedBefore <= blocks.length; copiedBefore += 1 + files / 16) {
      SimulatedDevice copy = new SimulatedDevice(device.sizeBytes());
      for (int i = 0; i < blocks.length; i++) {
        ByteBuffer block = ByteBuffer.allocate(BLOCK_BYTES);
        (i < copiedBefore ? before : device).read(blocks[i] * BLOCK_BYTES, block);
        copy.write(blocks[i] * BLOCK_BYTES, block.flip());
      }
      assertThat(new Mount(copy, NO_THREADS).files()).hasSize(files);
    }
    assertThat(new Mount(device, NO_THREADS).count(Counter.DATA_BYTES))
        .isEqualTo(files / 2 * 3 * BLOCK_BYTES);
  }

  private static long droppedOn(BlockDevice image) {
    try (Mount mount = new Mount(image, NO_THREADS)) {
      assertThat(mount.files()).hasSize(FILES - 1);
      return mount.count(Counter.DROPPED_TRANSACTIONS);
    }
  }

  private static void putFiles(Mount mount) {
    for (int i = 0; i < FILES; i++) {
      mount.put("/" + i, Mount.noise(2 * BLOCK_BYTES, i));
    }
  }

  private void flipFirstBit(Mount mount, String path) {
    RecordSource tree = mount.engine().volume(Engine.DEFAULT_VOLUME).tree();
    device.flipBit(tree.extentsOf(mount.id(path)).get(0).deviceBlock() * BLOCK_BYTES, 0);
  }
}
