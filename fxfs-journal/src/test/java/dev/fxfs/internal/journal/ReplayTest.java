package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

class ReplayTest {
  private final Disk disk = new Disk(256);
  private final Journal journal = disk.resume(1);

  @Test
  void aFlippedBitAnywhereBehindTheMarkIsCorruptAndNamesItsBlock() {
    Disk.append(journal, 5000);
    journal.sync();
    Disk.append(journal, 10);
    journal.writeSyncMark();
    for (int at = 0; at < 3 * BLOCK_BYTES; at += at % BLOCK_BYTES < 40 ? 1 : 8) {
      Disk rotten = disk.copy();
      rotten.device().flipBit(at, at % 7);
      assertFails(ErrorCode.CORRUPT, () -> rotten.replay(Disk.START))
          .contains("offset " + (at - at % BLOCK_BYTES) + ",");
    }
  }

  @Test
  void aMarkIsFoundFarBeyondTheDamage() {
    for (int i = 0; i < 3; i++) {
      Disk.append(journal, Journal.MAX_RECORD_BYTES);
    }
    journal.writeSyncMark();
    disk.write(0, ByteBuffer.allocate(100 * BLOCK_BYTES));
    assertFails(ErrorCode.CORRUPT, () -> disk.replay(Disk.START));
  }

  @Test
  void damageAfterTheLastMarkEndsTheStreamUnlessACheckpointCoversIt() {
    long first = Disk.append(journal, 10);
    journal.sync();
    Disk.append(journal, 9000);
    JournalCheckpoint checkpoint = journal.checkpoint(first);
    disk.device().flipBit(BLOCK_BYTES, 0);
    assertThat(disk.positions(Disk.START)).containsExactly(first);
    assertFails(ErrorCode.CORRUPT, () -> disk.replay(checkpoint)).contains("offset 4096");
  }

  @Test
  void aCheckpointThatDoesNotFitTheStreamIsCorrupt() {
    long first = Disk.append(journal, 10);
    long chain = journal.checkpoint(first).chainChecksum();
    assertFails(ErrorCode.CORRUPT, () -> disk.replay(new JournalCheckpoint(first, 4096, ~chain)));
    for (long start : new long[] {1, first + 1, 4000}) {
      assertFails(ErrorCode.CORRUPT, () -> disk.replay(new JournalCheckpoint(start, 4096, chain)));
    }
    assertFails(ErrorCode.CORRUPT, () -> new JournalCheckpoint(-1, 0, chain));
    assertFails(ErrorCode.CORRUPT, () -> new JournalCheckpoint(1, 0, chain));
    assertFails(ErrorCode.CORRUPT, () -> new JournalCheckpoint(0, 1, chain));
  }

  @Test
  void blocksOfAnotherFormatOrOffsetAreNeitherRecordsNorMarks() {
    Disk.append(journal, 10);
    journal.writeSyncMark();
    assertThat(Replay.read(disk, 2, JournalCheckpoint.initial(2), record -> {}).endBytes())
        .isZero();
    Disk moved = new Disk(8);
    moved.setBlock(5, disk.block(1));
    assertThat(moved.replay(Disk.START).endBytes()).isZero();
  }

  @Test
  void aLeftoverBlockDoesNotFollowTheSameRecordsWrittenAgain() {
    long first = Disk.append(journal, Block.CAPACITY_BYTES - Block.RECORD_LENGTH_BYTES);
    Disk.append(journal, 10);
    journal.sync();
    disk.setBlock(0, new byte[BLOCK_BYTES]);
    Journal second = Journal.create(disk, Disk.SALT, 0, 2);
    Disk.append(second, Block.CAPACITY_BYTES - Block.RECORD_LENGTH_BYTES);
    second.sync();
    assertThat(disk.positions(Disk.START)).containsExactly(first);
  }

  @Test
  void aTornWriteCannotCompleteAnEarlierWritersTornBlock() {
    Disk.append(journal, 10);
    journal.sync();
    Disk later = new Disk(1);
    Journal second = later.resume(2);
    Disk.append(second, 10);
    second.sync();
    for (int at = 0; at < BLOCK_BYTES; at += 512) {
      byte[] mixed = disk.block(0);
      System.arraycopy(later.block(0), at, mixed, at, 512);
      Disk torn = new Disk(1);
      torn.setBlock(0, mixed);
      assertThat(torn.positions(Disk.START)).isEmpty();
    }
  }

  @Test
  void droppedRecordsStayVoidFromEveryCheckpointBeforeThem() {
    long kept = Disk.append(journal, 10);
    long dropped = Disk.append(journal, 10);
    journal.sync();
    Journal second = disk.resume(dropped, 2);
    long droppedNext = Disk.append(second, 9000);
    second.sync();
    Journal third = disk.resume(droppedNext, 3);
    long last = Disk.append(third, 10);
    assertThat(disk.positions(third.checkpoint(dropped))).containsExactly(last);
    assertThat(disk.positions(third.checkpoint(kept))).containsExactly(kept, last);
    assertThat(disk.positions(Disk.START)).containsExactly(kept, last);
  }

  @Test
  void aReadErrorIsNeverTheEnd() {
    Disk.append(journal, Journal.MAX_RECORD_BYTES);
    journal.sync();
    long end = disk.replay(Disk.START).endBytes();
    for (long bad = 0; bad <= end; bad += BLOCK_BYTES) {
      makeUnreadable(bad);
      assertFails(ErrorCode.IO, () -> disk.replay(Disk.START));
    }
  }

  @Test
  void aBadSectorPastTheEndCostsNothing() {
    long position = Disk.append(journal, 10);
    journal.sync();
    for (long bad = 2 * BLOCK_BYTES; bad < disk.endBytes(); bad += BLOCK_BYTES) {
      makeUnreadable(bad);
      assertThat(disk.positions(Disk.START)).containsExactly(position);
    }
  }

  private void makeUnreadable(long bad) {
    disk.device()
        .observe(
            (access, offset, length) -> {
              if (offset <= bad && bad < offset + length) {
                throw new FxfsException(ErrorCode.IO, "a bad sector");
              }
            });
  }

  @Test
  void aRecordCanExtendOrMoveTheStorageJustAfterItself() {
    for (int i = 0; i < 3; i++) {
      Disk.append(journal, 10);
      journal.sync();
    }
    for (int blocksAhead = 1; blocksAhead <= 2; blocksAhead++) {
      Unfolding storage = new Unfolding(disk, blocksAhead);
      assertThat(
              Replay.read(storage, Disk.SALT, Disk.START, record -> storage.knownBlocks++)
                  .records())
          .hasSize(3);
    }
  }

  @Test
  void anIntactBlockOfANewerVersionIsTooNew() {
    Disk.append(journal, 10);
    journal.writeSyncMark();
    assertFails(ErrorCode.TOO_NEW, () -> forged(1, block -> block.put(4, (byte) 2)));
  }

  @Test
  void anIntactBlockWithImpossibleFieldsIsCorrupt() {
    long first = Disk.append(journal, 10);
    journal.sync();
    assertThat(forged(0, block -> block.put(36, (byte) 7)).records().get(0).payload())
        .startsWith(7);
    List<Consumer<ByteBuffer>> faults =
        List.of(
            block -> block.put(4, (byte) 0),
            block -> block.put(5, (byte) 2),
            block -> block.putChar(6, (char) 4057),
            block -> block.putChar(6, (char) 15),
            block -> block.putLong(24, 4096),
            block -> block.putInt(32, 0),
            block -> block.putInt(32, 11),
            block -> block.putInt(32, Integer.MAX_VALUE));
    for (Consumer<ByteBuffer> fault : faults) {
      assertFails(ErrorCode.CORRUPT, () -> forged(0, fault)).contains("offset 0");
    }
    disk.resume(first, 2);
    assertFails(ErrorCode.CORRUPT, () -> forged(1, block -> block.putLong(32, -1)));
    assertFails(ErrorCode.CORRUPT, () -> forged(1, block -> block.putLong(32, 4097)));
  }

  /** Replays with one block changed and given the checksum that the format's page describes. */
  private Replay forged(int index, Consumer<ByteBuffer> change) {
    ByteBuffer block = ByteBuffer.wrap(disk.block(index));
    change.accept(block);
    ByteBuffer bound = ByteBuffer.allocate(24).putLong(Disk.SALT).putLong(index * 4096L);
    bound.putLong(Checksums.xxh3(block.array(), 0, 4088));
    block.putLong(4088, Checksums.xxh3(bound.array(), 0, 24));
    Disk copy = disk.copy();
    copy.setBlock(index, block.array());
    return copy.replay(Disk.START);
  }

  /** Storage whose blocks lie in the right place only once a record has made them known. */
  private static final class Unfolding implements JournalStorage {
    private final Disk disk;
    private final int blocksAhead;
    private int knownBlocks = 1;

    Unfolding(Disk disk, int blocksAhead) {
      this.disk = disk;
      this.blocksAhead = blocksAhead;
    }

    @Override
    public long endBytes() {
      return (knownBlocks - 1L + blocksAhead) * BLOCK_BYTES;
    }

    @Override
    public void read(long offsetBytes, ByteBuffer into) {
      assertThat(offsetBytes + into.remaining()).isLessThanOrEqualTo(endBytes());
      for (long index = offsetBytes / BLOCK_BYTES; into.hasRemaining(); index++) {
        into.put(index < knownBlocks ? disk.block(index) : new byte[BLOCK_BYTES]);
      }
    }

    @Override
    public void write(long offsetBytes, ByteBuffer from) {
      throw new AssertionError("replay wrote");
    }

    @Override
    public void flush() {
      throw new AssertionError("replay flushed");
    }
  }
}
