package dev.fxfs.internal.store.space;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.journal.JournalCheckpoint;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Identity;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.ReplayedMutations;
import dev.fxfs.internal.store.tree.RootParent;
import dev.fxfs.internal.store.tree.TreeLoader;
import dev.fxfs.internal.store.tree.WriteBatch;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/** The allocator alone, with commits applied straight to its tree. */
class AllocatorTest {
  private static final long DEVICE_BLOCKS = 4096;

  private final SimulatedDevice device =
      new SimulatedDevice(DEVICE_BLOCKS * BlockDevice.BLOCK_BYTES);
  private Allocator allocator = newAllocator();

  @Test
  void aFreedBlockIsNotHandedOutBeforeACheckpoint() {
    BlockRange freed = allocateAndFree();
    assertThat(takeAll()).isEqualTo(allBut(freed));
  }

  @Test
  void norWhileThatCheckpointIsBeingWritten() {
    BlockRange freed = allocateAndFree();
    allocator.beginRelease();
    assertThat(takeAll()).isEqualTo(allBut(freed));
  }

  @Test
  void aCheckpointReleasesOnlyWhatWasFreedBeforeItBegan() {
    allocateAndFree();
    allocator.beginRelease();
    BlockRange later = allocateAndFree();
    allocator.finishRelease(true);
    assertThat(takeAll()).isEqualTo(allBut(later));
  }

  @Test
  void aRegionThatWasFullIsSearchedAgainOnceItHasFreeBlocks() {
    commit(all -> all.allocate(DEVICE_BLOCKS));
    for (BlockRange range : List.of(new BlockRange(3000, 8), new BlockRange(10, 8))) {
      commit(allocation -> allocation.release(range));
      checkpoint();
      commit(allocation -> assertThat(allocation.allocate(8)).containsExactly(range));
    }
  }

  @Test
  void theBlocksOfAnOpenTransactionAreItsOwnUntilItEnds() {
    Allocation open = begin(Claim.SYSTEM);
    BlockRange taken = open.allocate(8).get(0);
    assertThat(takeAll()).isEqualTo(allBut(taken));
    assertThat(takeAll()).as("after the search has gone round").isEqualTo(allBut(taken));
    open.end();
    assertThat(takeAll().cardinality()).isEqualTo(DEVICE_BLOCKS);
  }

  @Test
  void sharedBlocksAreFreeOnceTheLastReferenceIsGone() {
    BlockRange range = allocate();
    commit(allocation -> allocation.share(range));
    commit(allocation -> allocation.release(range));
    checkpoint();
    assertThat(takeAll()).isEqualTo(allBut(range));
    commit(allocation -> allocation.release(range));
    checkpoint();
    assertThat(takeAll().cardinality()).isEqualTo(DEVICE_BLOCKS);
  }

  @Test
  void aTransactionSeesItsOwnChangesToACount() {
    BlockRange range = allocate();
    commit(
        allocation -> {
          allocation.share(range);
          allocation.release(range);
        });
    checkpoint();
    assertThat(takeAll()).isEqualTo(allBut(range));
  }

  @Test
  void freeingAFreeBlockIsReportedAsDamage() {
    BlockRange range = allocate();
    BlockRange longer = new BlockRange(range.start(), range.count() + 1);
    assertThatThrownBy(() -> commit(allocation -> allocation.release(longer)))
        .hasMessageContaining("in use but marked free");
  }

  @Test
  void dataStopsAtTheReserveWhichMetadataMayEnter() {
    long available = allocator.space().available();
    assertThatThrownBy(() -> begin(Claim.DATA).allocate(available + 1))
        .isInstanceOf(SpaceShortage.class);
    assertThat(begin(Claim.METADATA).allocate(available + 1)).isNotEmpty();
  }

  @Test
  void aWriteThatNeedsHeldBlocksAsksForACheckpoint() {
    long available = allocator.space().available();
    List<BlockRange> taken = new ArrayList<>();
    commit(allocation -> taken.addAll(allocation.allocate(available)));
    commit(allocation -> taken.forEach(allocation::release));
    assertThatThrownBy(() -> begin(Claim.DATA).allocate(available / 2))
        .isInstanceOfSatisfying(
            SpaceShortage.class, e -> assertThat(e.fitsAfterCheckpoint()).isTrue());
  }

  @Test
  void aTrimDiscardsOnlyWhatCouldBeHandedOut() {
    BlockRange freed = allocateAndFree();
    BitSet discarded = new BitSet();
    int block = BlockDevice.BLOCK_BYTES;
    allocator.discardFree(
        0,
        64,
        TrimRange.ALL,
        (offset, length) ->
            discarded.set((int) (offset / block), (int) ((offset + length) / block)));
    assertThat(discarded).isEqualTo(allBut(freed));
  }

  @Test
  void theBlocksSetAsideForAGrowingFileGoToNoOther() {
    Allocation growing = begin(Claim.SYSTEM);
    growing.grows(new Allocation.Growth(1, 1, 16));
    long next = growing.allocate(1).get(0).end();
    for (int i = 0; i < 2 * DEVICE_BLOCKS; i++) {
      Allocation other = begin(Claim.SYSTEM);
      assertThat(other.allocate(1).get(0).start()).isNotEqualTo(next);
      other.end();
    }
    assertThat(growing.allocate(1)).containsExactly(new BlockRange(next, 1));
  }

  @Test
  void blocksOfAnImageAreNotHandedOutWhileTheyArePunched() {
    device.becomeImage();
    allocator = newAllocator();
    commit(allocation -> allocation.allocate(2000));
    commit(allocation -> allocation.release(new BlockRange(0, 2000)));
    checkpoint();
    allocator.shrinkWhenIdle();
    List<Long> punched = new ArrayList<>();
    allocator.punchFreed(
        (offset, length) -> {
          punched.add(offset);
          assertThat(takeAll().get((int) (offset / BlockDevice.BLOCK_BYTES))).isFalse();
        },
        /* all= */ true);
    assertThat(punched).isNotEmpty();
  }

  private Allocator newAllocator() {
    Identity identity = new Identity(new UUID(0, 0), DEVICE_BLOCKS, 0, "", false);
    Superblock blank =
        new Superblock(0, identity, JournalCheckpoint.initial(0), 0, 0, Map.of(), null, List.of());
    Forest forest =
        new Forest(
            new RootParent(List.of()),
            TreeLoader.empty(WellKnown.ROOT_TREE),
            TreeLoader.empty(WellKnown.ALLOCATOR_TREE),
            new TreeLoader(
                device, new ReplayedMutations(), new BlockCache(0), TreeLoader.Damage.FATAL));
    return new Allocator(forest, blank, new DeviceMeter(device, new Health(false)));
  }

  private Allocation begin(Claim claim) {
    return new Allocation(allocator, new Health(false), claim);
  }

  private void commit(Consumer<Allocation> work) {
    Allocation allocation = begin(Claim.SYSTEM);
    work.accept(allocation);
    WriteBatch batch = new WriteBatch();
    CountUpdate update = allocator.prepare(batch, allocation);
    allocator.beforeApply(update);
    batch.changes().forEach(change -> change.tree().apply(change, 0));
    allocator.afterApply(update);
  }

  private void checkpoint() {
    allocator.beginRelease();
    allocator.finishRelease(true);
  }

  private BlockRange allocate() {
    List<BlockRange> taken = new ArrayList<>();
    commit(allocation -> taken.addAll(allocation.allocate(8)));
    return taken.get(0);
  }

  private BlockRange allocateAndFree() {
    BlockRange range = allocate();
    commit(allocation -> allocation.release(range));
    return range;
  }

  /** Every block that the allocator hands out, twice over so that its search passes them all. */
  private BitSet takeAll() {
    BitSet taken = new BitSet();
    for (int round = 0; round < 2; round++) {
      Allocation allocation = begin(Claim.SYSTEM);
      for (BlockRange range : allocation.allocate(allocator.freeBlocks())) {
        taken.set((int) range.start(), (int) range.end());
      }
      allocation.end();
    }
    return taken;
  }

  private static BitSet allBut(BlockRange range) {
    BitSet blocks = new BitSet();
    blocks.set(0, (int) DEVICE_BLOCKS);
    blocks.clear((int) range.start(), (int) range.end());
    return blocks;
  }
}
