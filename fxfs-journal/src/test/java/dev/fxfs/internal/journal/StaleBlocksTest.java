package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** A stream of 100 synced blocks, whose storage is then used for the same stream again. */
class StaleBlocksTest {
  private final Disk disk = new Disk(256);

  @BeforeEach
  void write() {
    Journal journal = disk.resume(1);
    for (int i = 0; i < 100; i++) {
      Disk.append(journal, 10);
      journal.sync();
    }
  }

  @Test
  void theyAreErasedDurablyFromTheGivenOffsetOn() {
    StaleBlocks.erase(disk, Disk.SALT, 10L * BLOCK_BYTES);
    assertThat(new Disk(disk.device().flushedOnly()).positions(Disk.START)).hasSize(10);
  }

  @Test
  void anUnreadableBlockDoesNotSaveItsNeighbours() {
    long bad = 20L * BLOCK_BYTES;
    disk.setBlock(20, new byte[BLOCK_BYTES]);
    disk.device()
        .observe(
            (access, offsetBytes, lengthBytes) -> {
              if (access == SimulatedDevice.Access.READ
                  && offsetBytes <= bad
                  && bad < offsetBytes + lengthBytes) {
                throw new FxfsException(ErrorCode.IO, "a bad sector");
              }
            });
    StaleBlocks.erase(disk, Disk.SALT, 10L * BLOCK_BYTES);
    assertThat(disk.positions(Disk.START)).hasSize(10);
  }

  @Test
  void anotherStreamsBlocksCostNoWrite() {
    long written = disk.device().bytesWritten();
    StaleBlocks.erase(disk, Disk.SALT + 1, 0);
    assertThat(disk.device().bytesWritten()).isEqualTo(written);
  }
}
