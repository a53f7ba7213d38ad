package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.WrappedKey;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class KeyErasureTest {
  private static final Options OPTIONS = Options.defaults().withBackground(false);

  @Test
  void whereverADeletionIsCutShortTheKeyGoesWithItsVolume() {
    Rig rig = new Rig(16 * Rig.MIB);
    rig.create("safe", false, true);
    rig.close();
    List<SimulatedDevice> states = new ArrayList<>();
    try (Engine engine = Engine.open(rig.device(), OPTIONS)) {
      rig.device().observe((access, offset, length) -> states.add(rig.device().flushedOnly()));
      engine.volumeAdmin().delete("safe");
    }

    int cutBeforeErasure = 0;
    for (SimulatedDevice state : states) {
      boolean hadKey = holdsKey(state);
      try (Engine engine = Engine.open(state, OPTIONS)) {
        boolean exists = engine.volumes().all().size() == 2;
        assertThat(holdsKey(state)).isEqualTo(exists);
        cutBeforeErasure += hadKey && !exists ? 1 : 0;
      }
    }
    assertThat(cutBeforeErasure).isPositive();
  }

  private static boolean holdsKey(SimulatedDevice device) {
    ByteBuffer block = ByteBuffer.allocate(BLOCK_BYTES);
    for (long index : device.writtenBlocks()) {
      device.read(index * BLOCK_BYTES, block.clear());
      if (WrappedKey.starts(block.array())) {
        return true;
      }
    }
    return false;
  }
}
