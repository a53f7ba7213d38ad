package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

class UnfinishedRecordTest {
  @Test
  void aRecordThatStartsBelowTheFlushedEndAndLacksItsRestIsDamage() {
    Disk disk = new Disk(8);
    Journal journal = disk.resume(1);
    Disk.append(journal, BLOCK_BYTES);
    journal.sync();
    disk.setBlock(1, new byte[BLOCK_BYTES]);
    long checksum = ByteBuffer.wrap(disk.block(0)).getLong(BLOCK_BYTES - Long.BYTES);
    assertThatThrownBy(() -> disk.replay(new JournalCheckpoint(0, BLOCK_BYTES, checksum)))
        .hasMessageContaining("the journal is damaged");
  }
}
