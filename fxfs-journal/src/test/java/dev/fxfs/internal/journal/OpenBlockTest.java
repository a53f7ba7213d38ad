package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

/** The journal's last block, which is written again and again before a sync closes it. */
class OpenBlockTest {
  private final Disk disk = new Disk(64);
  private final Journal journal = disk.resume(1);
  private final SplittableRandom random = new SplittableRandom(1);

  @Test
  void noMixOfTheBytesOfLaterVersionsCostsAnEarlierOne() {
    List<byte[]> versions = new ArrayList<>();
    for (int i = 0; i < 20; i++) {
      appendNoise(150);
      journal.writeTail();
      versions.add(disk.block(0));
    }
    journal.sync();
    versions.add(disk.block(0));

    for (int round = 0; round < 2000; round++) {
      int oldest = random.nextInt(20);
      int pieceBytes = 1 << random.nextInt(10);
      byte[] mixed = new byte[BLOCK_BYTES];
      for (int at = 0; at < BLOCK_BYTES; at += pieceBytes) {
        byte[] version = versions.get(random.nextInt(oldest, versions.size()));
        System.arraycopy(version, at, mixed, at, pieceBytes);
      }
      Disk torn = new Disk(8);
      torn.setBlock(0, mixed);
      List<Long> kept = new ArrayList<>(torn.positions(Disk.START));
      assertThat(kept).hasSizeGreaterThan(oldest);

      Journal next = torn.resume(2);
      kept.add(Disk.append(next, 10));
      next.writeSyncMark();
      assertThat(torn.positions(Disk.START)).isEqualTo(kept);
    }
  }

  @Test
  void eachSyncStillSendsOneBlockToTheDevice() {
    for (int i = 0; i < 10; i++) {
      Disk.append(journal, 100);
      journal.writeTail();
      journal.sync();
      journal.writeTail();
    }

    assertThat(journal.flushedThrough()).isEqualTo(10 * BLOCK_BYTES);
    assertThat(disk.device().writtenBlocks()).hasSize(11);
  }

  @Test
  void nothingIsWrittenWhenNothingIsNew() {
    journal.writeTail();
    assertThat(disk.device().count(Access.WRITE)).isZero();
    Disk.append(journal, 100);
    journal.writeTail();
    journal.writeTail();
    assertThat(disk.device().count(Access.WRITE)).isEqualTo(1);
    journal.sync();
    journal.writeTail();
    journal.writeTail();
    disk.resume(2).writeTail();
    assertThat(disk.device().count(Access.WRITE)).isEqualTo(3);
  }

  @Test
  void afterAKillDamageToASyncedBlockIsNeverTakenForATornWrite() {
    appendNoise(100);
    journal.writeTail();
    long last = appendNoise(100);
    journal.sync();
    journal.writeTail();
    assertThat(disk.replay(Disk.START).flushedThrough()).isGreaterThan(last);

    for (int at = 0; at < BLOCK_BYTES; at++) {
      Disk rotten = disk.copy();
      rotten.device().flipBit(at, at % 7);
      assertFails(ErrorCode.CORRUPT, () -> rotten.replay(Disk.START)).contains("offset 0,");
    }
  }

  @Test
  void aRecordThatLeftATraceIsCountedAsDroppedUntilACheckpoint() {
    long first = appendNoise(100);
    journal.writeTail();
    appendNoise(3 * BLOCK_BYTES);
    journal.writeTail();
    assertThat(disk.replay(Disk.START).droppedRecords()).isZero();

    for (int at = 200; at < 3 * BLOCK_BYTES; at += 1000) {
      Disk torn = disk.copy();
      torn.device().flipBit(at, 0);
      assertThat(torn.positions(Disk.START)).containsExactly(first);
      assertThat(torn.replay(Disk.START).droppedRecords()).isEqualTo(1);

      Journal next = torn.resume(2);
      assertThat(torn.replay(Disk.START).droppedRecords()).isEqualTo(1);
      assertThat(torn.replay(next.checkpoint(first)).droppedRecords()).isZero();
    }
  }

  @Test
  void theOnlyRecordOfADamagedLastBlockIsCountedAsDropped() {
    appendNoise(100);
    journal.writeTail();

    for (int at = 0; at < Block.HEADER_BYTES + 120; at++) {
      Disk rotten = disk.copy();
      rotten.device().flipBit(at, 1);
      Replay replay = rotten.replay(Disk.START);
      assertThat(replay.records().size() + replay.droppedRecords()).as("byte %d", at).isPositive();
    }
  }

  /** A mount tries some 50,000 places in reused blocks against a checksum of only 32 bits. */
  @Test
  void aLeftoverThatMatchesAnInterimChecksumByChanceIsNoSignOfDamage() {
    long position = appendNoise(100);
    journal.sync();

    for (int index = 1; index < 4; index++) {
      for (long markBlock : new long[] {index, -1000}) {
        Block leftover = new Block((long) index * BLOCK_BYTES);
        leftover.addInterim();
        ByteBuffer stored = ByteBuffer.allocate(BLOCK_BYTES);
        leftover.encodeInterim(
            stored, leftover.payloadBytes(), Disk.SALT, 0, 1, markBlock * BLOCK_BYTES);
        // The checksum of a block from another offset.
        stored.putLong(BLOCK_BYTES - Long.BYTES, random.nextLong());
        Disk reused = disk.copy();
        reused.setBlock(index, stored.array());

        assertThat(reused.positions(Disk.START)).containsExactly(position);
      }
    }
  }

  private long appendNoise(int length) {
    byte[] bytes = new byte[length];
    random.nextBytes(bytes);
    return journal.append(bytes, length);
  }
}
