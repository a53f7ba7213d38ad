package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.RefCounts;
import dev.fxfs.internal.store.format.Superblock;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Objects;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Knows which free blocks are reserved by open transactions or held until a checkpoint, and chooses
 * among the others. On a block device it sweeps from start to end and round again, so that writes
 * form long sequential runs and wear is spread. On an image it takes the lowest free blocks, so
 * that it reuses what the host has already allocated. Guarded by the allocator's lock.
 */
final class BlockPool {
  private static final int MAX_PASSED_RANGES = 8;

  /** For an image, where short ranges come first, and an overwrite, which would otherwise fail. */
  private static final int MAX_PASSED_RANGES_IF_SCATTERED = 512;

  private final RefCountReader counts;
  private final FailingRegions failing;
  private final @Nullable ImageSpace image;

  /** The failing regions that the search knows of. */
  private List<BlockRange> avoided = List.of();

  private final RangeSet reserved = new RangeSet();

  private RangeSet held = new RangeSet();

  /** What was held when the checkpoint that is now being written began. */
  private RangeSet releasing = new RangeSet();

  private final FreeSearch search;

  private final GrowingFiles growing = new GrowingFiles(this::takeFree, this::makeFree);

  /** {@code host} is null on a block device. */
  BlockPool(
      Superblock superblock,
      RefCountReader counts,
      FailingRegions failing,
      @Nullable HostBlocks host,
      long journalAndLayerBlocks) {
    this.counts = counts;
    this.failing = failing;
    long cursor = superblock.allocatorCursor();
    long start = host == null ? cursor : Math.max(0, cursor - ImageSpace.LOOK_BACK_BLOCKS);
    search = new FreeSearch(superblock.identity().deviceBlocks(), start, this::takenIn);
    image =
        host == null
            ? null
            : new ImageSpace(host, search, this::avoidFailingRegions, journalAndLayerBlocks);
  }

  @Nullable ImageSpace image() {
    return image;
  }

  List<BlockRange> reserve(
      long count, Allocation.@Nullable Growth growth, LongSupplier freeBlocks) {
    List<BlockRange> ranges = new ArrayList<>(1);
    try {
      for (long missing = count; missing > 0; ) {
        BlockRange next = growing.take(missing, growth, freeBlocks.getAsLong());
        reserved.add(next);
        missing -= next.count();
        next.appendTo(ranges);
      }
    } catch (RuntimeException e) {
      ranges.forEach(range -> giveBack(range, /* backed= */ false));
      throw e;
    }
    return ranges;
  }

  /** Reserves blocks of an image's host reserve, which has that many. */
  List<BlockRange> reserveBacked(long count) {
    List<BlockRange> backed = Objects.requireNonNull(image).takeBacked(count);
    backed.forEach(reserved::add);
    return backed;
  }

  @Nullable BlockRange reserveRun(long count, Allocation allocation, long freeBlocks) {
    boolean scattered = image != null || allocation.claim() == Claim.OVERWRITE;
    int maxPassed = scattered ? MAX_PASSED_RANGES_IF_SCATTERED : MAX_PASSED_RANGES;
    for (int passed = 0; passed < maxPassed; passed++) {
      BlockRange range = growing.take(count, allocation.growth(), freeBlocks);
      reserved.add(range);
      if (range.count() == count) {
        return range;
      }
      giveBack(range, /* backed= */ false);
    }
    return null;
  }

  List<BlockRange> reserveIn(BlockRange part, long max, boolean backed) {
    List<BlockRange> ranges =
        image == null ? search.takeIn(part, max) : image.takeIn(part, max, backed);
    ranges.forEach(reserved::add);
    return ranges;
  }

  void reserveAt(BlockRange range) {
    reserved.add(range);
  }

  void unreserve(List<BlockRange> ranges, boolean backed) {
    ranges.forEach(range -> giveBack(range, backed));
    if (image != null) {
      search.rewind();
    }
  }

  /** Ends the reservation of blocks that the tree now shows as used. */
  void use(BlockRange range) {
    reserved.remove(range);
  }

  /** Keeps freed blocks from reuse until the next checkpoint is durable. */
  void hold(BlockRange range) {
    held.add(range);
  }

  /** Returns the next mount's cursor. */
  long beginRelease() {
    if (releasing.blockCount() > 0) {
      throw new IllegalStateException("the last checkpoint did not finish");
    }
    releasing = held;
    held = new RangeSet();
    return image == null ? search.position() : Math.min(image.lowestFree(), releasing.first());
  }

  List<BlockRange> releasing() {
    return releasing.ranges();
  }

  /** {@code backed} are those of the released blocks that join an image's host reserve. */
  void finishRelease(List<BlockRange> backed) {
    RangeSet released = releasing;
    releasing = new RangeSet();
    if (image == null) {
      released.ranges().forEach(search::freed);
    } else {
      image.release(released, backed);
    }
  }

  long nextRoom(long block, boolean backed) {
    return image != null && backed ? image.nextBacked(block) : search.skipExhausted(block);
  }

  SweepPosition sweepPosition(long deviceBlocks) {
    return new SweepPosition(deviceBlocks, search.position(), search.emptiestSpare());
  }

  /** Gives up the runs that are set aside for growing files. */
  void endRuns() {
    growing.endAll();
  }

  void grow(long newDeviceBlocks) {
    search.grow(newDeviceBlocks);
  }

  long discardFree(long firstRegion, int regionCount, TrimRange wanted, Discarder discarder) {
    RangeSet free = new RangeSet();
    long from = firstRegion * RefCounts.REGION_BLOCKS;
    search.allFree(from, from + (long) regionCount * RefCounts.REGION_BLOCKS).forEach(free::add);
    long blocks = 0;
    for (BlockRange run : free.ranges()) {
      BlockRange range = wanted.select(run);
      if (range != null) {
        discarder.discard(range);
        blocks += range.count();
        if (image != null) {
          image.removeUnpunched(range);
        }
      }
    }
    return blocks;
  }

  long reservedBlocks() {
    return reserved.blockCount();
  }

  /** The held blocks for which no checkpoint has begun. */
  long waitingBlocks() {
    return held.blockCount();
  }

  int waitingRanges() {
    return held.rangeCount();
  }

  void avoidFailingRegions() {
    List<BlockRange> regions = failing.avoided();
    if (!regions.equals(avoided)) {
      avoided = regions;
      growing.endAll();
      search.avoid(regions);
      if (image != null) {
        regions.forEach(image::avoid);
      }
    }
  }

  /** Makes reserved blocks free again. */
  void giveBack(BlockRange range, boolean backed) {
    reserved.remove(range);
    if (image != null && backed) {
      image.returnBacked(range);
    } else {
      makeFree(range);
    }
  }

  long heldBlocks() {
    return held.blockCount()
        + releasing.blockCount()
        + (image == null ? 0 : image.punchingBlocks());
  }

  List<BlockRange> wantedForHostReserve() {
    return image == null
        ? List.of()
        : image.wantedOf(releasing).stream().filter(range -> !failing.overlaps(range)).toList();
  }

  private void makeFree(BlockRange range) {
    if (image == null) {
      search.freed(range);
    } else {
      image.addUnpunched(range);
    }
  }

  /** The next free range, of at most {@code max} blocks. */
  private BlockRange takeFree(long max) {
    BlockRange range = image == null ? search.take(max) : image.take(max);
    range = range == null && image == null ? search.takeFailing(max) : range;
    if (range == null) {
      throw FxfsException.corrupt("the allocator counts free blocks but has none; run fsck");
    }
    return range;
  }

  /** The blocks of a region of reference counts that cannot be handed out. */
  private BitSet takenIn(long region) {
    long from = region * RefCounts.REGION_BLOCKS;
    long to = from + RefCounts.REGION_BLOCKS;
    BitSet taken = new BitSet(RefCounts.REGION_BLOCKS + 1);
    for (RefCount run : counts.of(region)) {
      taken.set((int) (run.start() - from), (int) (run.end() - from));
    }
    reserved.markIn(taken, from, to);
    growing.markIn(taken, from, to);
    held.markIn(taken, from, to);
    releasing.markIn(taken, from, to);
    if (image != null) {
      image.markUnavailable(taken, from, to);
    }
    return taken;
  }
}
