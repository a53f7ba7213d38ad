package dev.fxfs.internal.tools.host;

import static dev.fxfs.internal.tools.host.DropBehindDevice.BATCH_BYTES;
import static dev.fxfs.internal.tools.host.DropBehindDevice.LARGE_BYTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class DropBehindDeviceTest {
  private static final long SIZE_BYTES = 2L * BATCH_BYTES;

  private final SimulatedDevice medium = new SimulatedDevice(SIZE_BYTES);
  private final List<List<Long>> dropped = new ArrayList<>();
  private final BlockDevice device =
      new DropBehindDevice(medium, (offset, length) -> dropped.add(List.of(offset, length)));

  @Test
  void largeReadsAreDroppedAsOneRangeInWhateverOrderTheyCame() {
    for (int i = 0; i < BATCH_BYTES / LARGE_BYTES; i++) {
      assertThat(dropped).isEmpty();
      device.read((long) (i ^ 1) * LARGE_BYTES, ByteBuffer.allocate(LARGE_BYTES));
      device.read(BATCH_BYTES, ByteBuffer.allocate(BlockDevice.BLOCK_BYTES));
    }
    assertThat(dropped).containsExactly(List.of(0L, (long) BATCH_BYTES));
  }

  @Test
  void largeWritesAreDroppedOnceTheyAreFlushed() {
    device.write(0, ByteBuffer.allocate(BATCH_BYTES));
    assertThat(dropped).isEmpty();
    device.flush();
    device.flush();
    assertThat(dropped).containsExactly(List.of(0L, (long) BATCH_BYTES));
    assertThat(medium.count(Access.FLUSH)).isEqualTo(2);
  }

  @Test
  void aFailedFlushFailsAndDropsEverything() {
    medium.failOnce(Access.FLUSH, 0);
    assertThatThrownBy(device::flush).isInstanceOf(FxfsException.class);
    assertThat(dropped).containsExactly(List.of(0L, SIZE_BYTES));
  }

  @Test
  void adviceThatIsRefusedFailsNoRead() {
    BlockDevice refusing =
        new DropBehindDevice(
            medium,
            (offset, length) -> {
              throw new FxfsException(ErrorCode.UNSUPPORTED, "injected");
            });
    ByteBuffer into = ByteBuffer.allocate(BATCH_BYTES);
    refusing.read(0, into);
    assertThat(into.hasRemaining()).isFalse();
  }
}
