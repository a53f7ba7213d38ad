package dev.fxfs.internal.lsm;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class LsmTreeTest {
  private final TreeFixture fixture = new TreeFixture(0);
  private final LsmTree tree = fixture.tree;

  @Test
  void aReplacedLayerIsRetiredWhenItsLastReaderCloses() {
    flush(0, 10, Values.complete(1));
    Cursor scan = tree.scan(Values.key(0), null);
    flush(10, 20, Values.complete(1));
    Cursor dump = tree.layers().get(0).items();
    fixture.run(tree.planCompaction(CompactionGoal.FULL));
    assertThat(retirements()).containsExactly(0, 0, 0);

    assertThat(Values.drainAndClose(scan)).hasSize(10);
    scan.close();
    assertThat(retirements()).containsExactly(1, 0, 0);
    assertThat(Values.drainAndClose(dump)).hasSize(10);
    assertThat(retirements()).containsExactly(1, 1, 0);
    assertThatThrownBy(scan::next).isInstanceOf(IllegalStateException.class);
  }

  @Test
  void aMergeCannotBeInstalledTwice() {
    flush(0, 10, Values.complete(1));
    tree.put(Values.key(0), Values.delta(1), 2);
    tree.freeze();
    Merge flush = tree.planFlush();
    Layer output = fixture.write(flush);
    flush.install(output);
    assertThatThrownBy(() -> flush.install(output)).isInstanceOf(IllegalStateException.class);

    Merge compaction = tree.planCompaction(CompactionGoal.FULL);
    fixture.run(compaction);
    assertThatThrownBy(() -> compaction.install(null)).isInstanceOf(IllegalStateException.class);
    assertThat(Values.sumOf(tree.get(Values.key(0)))).isEqualTo(2);
  }

  @Test
  void theFirstFlushDropsTombstonesAndCompletesDeltas() {
    flush(0, 10, Item.tombstone());
    assertThat(tree.layers()).isEmpty();
    flush(0, 1, Values.delta(5));
    assertThat(Values.drainAndClose(tree.layers().get(0).items()))
        .extracting(Item::value)
        .containsExactly(Values.complete(5));
  }

  @Test
  void aCompactionAboveAnOlderLayerKeepsTombstonesAndDeltas() {
    flush(0, 100, Values.complete(1, Values.noise(new Random(1), 9_000)));
    flush(0, 1, Item.tombstone());
    flush(1, 2, Values.delta(5));
    Merge merge = tree.planCompaction(CompactionGoal.BALANCE);
    assertThat(merge.inputs()).isEqualTo(tree.layers().subList(0, 2));
    assertThat(Values.drainAndClose(fixture.write(merge).items()))
        .extracting(Item::value)
        .containsExactly(Item.tombstone(), Values.delta(5));
  }

  @Test
  void readsTouchNoLayerOutsideTheirRangeOrBelowACompleteValue() {
    flush(10, 20, Values.complete(1));
    flush(15, 40, Values.complete(2));
    MemoryFile older = fixture.files.get(0);
    older.reads.set(0);
    assertThat(Values.sumOf(tree.get(Values.key(15)))).isEqualTo(2);
    assertThat(tree.get(Values.key(9))).isNull();
    assertThat(Values.drainAndClose(tree.scan(Values.key(0), Values.key(10)))).isEmpty();
    assertThat(Values.drainAndClose(tree.scan(Values.key(20), null))).hasSize(20);
    assertThat(older.reads).hasValue(0);
  }

  @Test
  void aScanStopsAtItsBoundAmidTombstones() {
    flush(0, 20_000, Values.complete(1));
    flush(0, 20_000, Item.tombstone());
    int before = fixture.reads();
    assertThat(Values.drainAndClose(tree.scan(Values.key(5), Values.key(10)))).isEmpty();
    assertThat(fixture.reads() - before).as("a partition and a block of each layer").isEqualTo(4);
  }

  @Test
  void aScanThatMetDamageNeverGoesOn() {
    flush(0, 10, Values.complete(1));
    tree.put(Values.key(0), Values.delta(1), 2);
    fixture.files.get(0).bytes[Frame.OVERHEAD_BYTES] ^= 1;
    try (Cursor scan = tree.scan(Values.key(0), null)) {
      assertThatThrownBy(scan::next).hasFieldOrPropertyWithValue("code", ErrorCode.CORRUPT);
      assertThatThrownBy(scan::next).hasFieldOrPropertyWithValue("code", ErrorCode.CORRUPT);
    }
  }

  @Test
  void totalsFollowItemsFromMemoryToFiles() {
    flush(0, 1, Values.complete(1));
    long flushedBound = tree.boundBytes();
    byte[] key = Values.key(0);
    tree.put(key, Values.delta(1), 5);
    tree.put(key, Values.delta(1, (byte) 1), 6);
    long bound = flushedBound + LsmTree.boundBytes(key, Values.delta(2, (byte) 1), true);
    assertThat(tree.boundBytes()).isEqualTo(bound);
    assertThat(tree.oldestUnflushedSequence()).isEqualTo(5);
    long memoryBytes = tree.memoryBytes();

    tree.freeze();
    tree.put(key, Item.tombstone(), 9);
    bound += LsmTree.boundBytes(key, Item.tombstone(), false);
    assertThat(tree.boundBytes()).isEqualTo(bound);
    assertThat(tree.memoryBytes()).isGreaterThan(memoryBytes);
    assertThat(tree.oldestUnflushedSequence()).isEqualTo(5);

    fixture.run(tree.planFlush());
    assertThat(tree.oldestUnflushedSequence()).isEqualTo(9);
    fixture.flush();
    assertThat(tree.boundBytes()).isEqualTo(bound);
    assertThat(tree.memoryBytes()).isZero();
    assertThat(tree.oldestUnflushedSequence()).isEqualTo(Long.MAX_VALUE);
  }

  @Test
  void anItemBeyondTheLimitsIsRefusedAndChangesNothing() {
    for (int[] lengths :
        new int[][] {{0, 1}, {Item.MAX_KEY_BYTES + 1, 1}, {1, Item.MAX_VALUE_BYTES + 1}}) {
      assertThatThrownBy(() -> tree.put(new byte[lengths[0]], new byte[lengths[1]], 1))
          .isInstanceOf(IllegalArgumentException.class);
    }
    assertThat(tree.boundBytes()).isZero();
    assertThat(tree.oldestUnflushedSequence()).isEqualTo(Long.MAX_VALUE);
  }

  private void flush(int from, int to, byte[] value) {
    for (int i = from; i < to; i++) {
      tree.put(Values.key(i), value, 1);
    }
    fixture.flush();
  }

  private List<Integer> retirements() {
    return fixture.files.stream().map(file -> file.retirements.get()).toList();
  }
}
