package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class JournalRemainsTest {
  private static final int BLOCKS = 64;

  /** With its length, such a record fills a block. */
  private static final int WHOLE_BLOCK = Block.CAPACITY_BYTES - Block.RECORD_LENGTH_BYTES;

  private final Disk disk = new Disk(BLOCKS);
  private final Journal journal = Journal.create(disk, Disk.SALT, 0, 1);

  private static JournalRemains scan(Disk scanned, long salt) {
    JournalRemains remains = new JournalRemains(scanned.device(), salt);
    for (long block = 0; block < scanned.endBytes() / BLOCK_BYTES; block++) {
      if (JournalRemains.isCandidate(scanned.block(block))) {
        remains.add(block);
      }
    }
    return remains;
  }

  private static List<Long> positions(JournalRemains remains, long from, long to) {
    List<Long> positions = new ArrayList<>();
    remains.read(from, to, record -> positions.add(record.position()));
    return positions;
  }

  private static List<Long> positions(Disk scanned) {
    return positions(scan(scanned, Disk.SALT), 0, Long.MAX_VALUE);
  }

  private static long appendSynced(Journal to, int length) {
    long position = Disk.append(to, length);
    to.sync();
    return position;
  }

  @Test
  void scatteredAndDuplicatedBlocksGiveEachRecordOnceAndInOrder() {
    Random random = new Random(1);
    while (journal.position() < (BLOCKS - 8L) * BLOCK_BYTES) {
      byte[] bytes = new byte[1 + random.nextInt(9000)];
      random.nextBytes(bytes);
      journal.append(bytes, bytes.length);
      switch (random.nextInt(4)) {
        case 0 -> journal.sync();
        case 1 -> journal.writeTail();
        default -> {}
      }
    }
    journal.sync();
    List<Integer> order = new ArrayList<>();
    // Pieces of one to four blocks, which overlap.
    List<Integer> starts = new ArrayList<>(IntStream.range(0, BLOCKS).boxed().toList());
    Collections.shuffle(starts, random);
    starts.forEach(
        start ->
            IntStream.range(start, Math.min(BLOCKS, start + 1 + random.nextInt(4)))
                .forEach(order::add));
    Disk scattered = new Disk(order.size());
    for (int place = 0; place < order.size(); place++) {
      scattered.setBlock(place, disk.block(order.get(place)));
    }

    JournalRemains remains = scan(scattered, Disk.SALT);
    List<JournalRecord> found = new ArrayList<>();
    remains.read(0, Long.MAX_VALUE, found::add);
    Replay replay = disk.replay(Disk.START);
    assertThat(found).hasSizeGreaterThan(20).usingRecursiveComparison().isEqualTo(replay.records());
    assertThat(remains.endBytes()).isEqualTo(replay.endBytes());
  }

  @Test
  void onlyRecordsBetweenThePositionsArePassedOn() {
    List<Long> all = IntStream.range(0, 6).mapToObj(i -> Disk.append(journal, 10)).toList();
    journal.sync();
    assertThat(positions(scan(disk, Disk.SALT), all.get(2), all.get(4)))
        .isEqualTo(all.subList(2, 4));
  }

  @Test
  void aRecordThatStartsBelowTheLimitIsReadToItsEnd() {
    long position = appendSynced(journal, 20_000);
    assertThat(positions(scan(disk, Disk.SALT), 0, position + 1)).containsExactly(position);
  }

  @Test
  void aMissingBlockCostsOnlyTheRecordsUpToTheNextSync() {
    long before = appendSynced(journal, 10);
    Disk.append(journal, 10_000);
    appendSynced(journal, 10);
    long after = appendSynced(journal, 10_000);
    disk.setBlock(2, new byte[BLOCK_BYTES]);
    assertThat(positions(disk)).containsExactly(before, after);
  }

  @Test
  void blocksOfAnotherSaltAreLeftOut() {
    Journal other = Journal.create(disk, Disk.SALT + 1, 0, 1);
    IntStream.range(0, 20).forEach(i -> appendSynced(other, 10));
    List<Long> own = List.of(appendSynced(journal, 10), appendSynced(journal, 10));
    assertThat(positions(disk)).isEqualTo(own);
    assertThat(scan(disk, Disk.SALT).runs()).containsExactly(new JournalRemains.Run(0, 0, 2));
  }

  @Test
  void blocksThatACrashLeftBehindTheEndAreLeftOut() {
    long kept = appendSynced(journal, 10);
    IntStream.range(0, 5).forEach(i -> Disk.append(journal, WHOLE_BLOCK));
    journal.sync();
    disk.setBlock(1, new byte[BLOCK_BYTES]);
    assertThat(positions(disk)).containsExactly(kept);

    Journal resumed = disk.resume(2);
    long later = appendSynced(resumed, 10);
    assertThat(positions(disk)).containsExactly(kept, later);
  }

  @Test
  void anOpeningBlockVoidsTheRecordsThatAMountDropped() {
    long kept = Disk.append(journal, 10);
    long dropped = appendSynced(journal, 10);
    Journal resumed = disk.resume(dropped, 2);
    long later = appendSynced(resumed, 10);
    assertThat(positions(disk)).containsExactly(kept, later);
    assertThat(positions(scan(disk, Disk.SALT), 0, dropped + 1)).containsExactly(kept);
  }

  @Test
  void aDamagedBlockDoesNotMakeTheBlocksAfterItForeign() {
    List<Long> all = IntStream.range(0, 40).mapToObj(i -> appendSynced(journal, 10)).toList();
    disk.device().flipBit(BLOCK_BYTES + 100, 0);
    assertThat(positions(disk))
        .isEqualTo(all.stream().filter(position -> position / BLOCK_BYTES != 1).toList());
  }

  @Test
  void aForeignStreamIsPassedOverWithFewSearches() {
    Disk large = new Disk(1024);
    Journal other = Journal.create(large, Disk.SALT + 1, 0, 1);
    IntStream.range(0, 1024).forEach(i -> Disk.append(other, WHOLE_BLOCK));
    other.sync();
    JournalRemains remains = scan(large, Disk.SALT);
    assertThat(remains.runs()).isEmpty();
    assertThat(remains.longSearches()).isBetween(1L, 1024L / 8);
  }
}
