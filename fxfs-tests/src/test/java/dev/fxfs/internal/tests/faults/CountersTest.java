package dev.fxfs.internal.tests.faults;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.tree.RecordSource;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** What is counted over the life of a file system. */
class CountersTest {
  private final SimulatedDevice device = Mount.format(16);

  @Test
  void eachErrorIsCountedOnceUnderItsKindAndKept() {
    try (Mount mount = new Mount(device, Mount.EAGER)) {
      mount.put("/f", Mount.noise(BLOCK_BYTES, 1));
    }
    // These mounts change nothing, so that the errors alone must call for a superblock.
    try (Mount mount = new Mount(device, Mount.EAGER)) {
      device.failOnce(Access.READ, 0);
      Mount.failure(() -> mount.read("/f", 0, 1));
      device.failOnce(Access.READ, 0);
      assertThat(mount.scrub()).hasSize(1);
    }
    try (Mount mount = new Mount(device, Mount.EAGER)) {
      device.failOnce(Access.WRITE, 0);
      Mount.failure(() -> mount.write("/f", 0, new byte[BLOCK_BYTES]));
      RecordSource tree = mount.engine().volume(Engine.DEFAULT_VOLUME).tree();
      device.flipBit(tree.extentsOf(mount.id("/f")).get(0).deviceBlock() * BLOCK_BYTES, 0);
      Mount.failure(() -> mount.read("/f", 0, 1));
      assertThat(mount.scrub()).hasSize(1);
    }
    assertThat(new Mount(device.readOnlyView(), Mount.EAGER).engine().info().counters())
        .containsEntry(Counter.READ_ERRORS, 2L)
        .containsEntry(Counter.WRITE_ERRORS, 1L)
        .containsEntry(Counter.FLUSH_ERRORS, 0L)
        .containsEntry(Counter.CORRUPTION_ERRORS, 2L);
  }

  @Test
  void theBytesWrittenAddUpToWhatTheDeviceSawOverManyMounts() {
    for (int i = 0; i < 5; i++) {
      try (Mount mount = new Mount(device, Mount.EAGER)) {
        for (int file = 0; file < 40; file++) {
          mount.put("/" + i + "-" + file, Mount.noise(file == 0 ? 3 * BLOCK_BYTES : 1000, file));
        }
      }
    }
    Mount mount = new Mount(device.readOnlyView(), Mount.EAGER);
    assertThat(mount.count(Counter.DATA_BYTES)).isEqualTo(5 * 3 * BLOCK_BYTES);
    assertThat(
            Stream.of(
                    Counter.DATA_BYTES,
                    Counter.JOURNAL_BYTES,
                    Counter.LAYER_BYTES,
                    Counter.SUPERBLOCK_BYTES)
                .mapToLong(mount::count)
                .sum())
        .isEqualTo(device.bytesWritten());
  }
}
