package dev.fxfs.internal.store.format;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.TestStore;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SuperblocksTest {
  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void theOnlyGoodSlotIsOverwrittenOnceTheOtherIsDurable(int damaged) {
    SimulatedDevice device = TestStore.formatted();
    Superblocks superblocks = new Superblocks(device);
    Superblock superblock = superblocks.read().newest();
    device.flipBit(offsetOf(damaged) + 40, 0);
    List<String> accesses = new ArrayList<>();
    device.observe((access, offsetBytes, lengthBytes) -> accesses.add(access + " " + offsetBytes));
    superblocks.write(superblock);
    assertThat(accesses)
        .filteredOn(access -> !access.startsWith("READ"))
        .containsExactly(
            "WRITE " + offsetOf(damaged), "FLUSH 0", "WRITE " + offsetOf(1 - damaged), "FLUSH 0");
  }

  private static long offsetOf(int slot) {
    return Superblocks.SLOTS.get(slot).start() * BlockDevice.BLOCK_BYTES;
  }
}
