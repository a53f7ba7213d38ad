package dev.fxfs.internal.tests.faults;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.Options;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

/** A program that is run again after a crash repeats itself, which generated work hardly does. */
class LeftoverBlockTest {
  private static final Options OPTIONS = Options.defaults().withBackground(false);

  /**
   * A power cut loses the first journal block of a sync, and keeps the rest. The next mount starts
   * with the same work, and a second cut keeps just the first block of its sync.
   */
  @Test
  void whatACrashDroppedStaysDroppedWhenTheSameWorkIsDoneAgain() {
    SimulatedDevice formatted = Mount.format(16);
    Unflushed dropped = workAndSync(formatted.copy(), "/dropped");
    Unflushed other = workAndSync(formatted.copy(), "/other");
    assertThat(other.offset).isEqualTo(dropped.offset);

    SimulatedDevice first = dropped.device;
    ByteBuffer block = ByteBuffer.allocate(BLOCK_BYTES);
    other.device.read(other.offset, block);
    first.write(other.offset, block.flip());

    try (Mount mount = new Mount(first, OPTIONS)) {
      assertThat(mount.files().keySet()).contains("/0").doesNotContain("/dropped");
    }
    Mount.assertClean(first);
  }

  /** The device just before the sync's flush, and where its writes began. */
  private record Unflushed(SimulatedDevice device, long offset) {}

  /** The files are inline, and fill some blocks. */
  private static Unflushed workAndSync(SimulatedDevice device, String lastPath) {
    Mount mount = new Mount(device, OPTIONS);
    List<Long> writes = new ArrayList<>();
    List<Unflushed> flushes = new ArrayList<>();
    device.observe(
        (access, offset, length) -> {
          if (access == SimulatedDevice.Access.WRITE) {
            writes.add(offset);
          } else if (access == SimulatedDevice.Access.FLUSH) {
            assertThat(writes).hasSize(2).containsOnly(writes.get(0));
            flushes.add(new Unflushed(device.copy(), writes.get(0)));
          }
        });
    for (int i = 0; i < 3; i++) {
      mount.put("/" + i, Mount.noise(1900, i));
      if (i == 0) {
        mount.engine().writeTail();
      }
    }
    mount.put(lastPath, new byte[1]);
    mount.vfs().sync();
    device.observe(null);
    assertThat(flushes).hasSize(1);
    return flushes.get(0);
  }
}
