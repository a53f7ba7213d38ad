package dev.fxfs.internal.store.space;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.LsmTree;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.RecordMerger;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.RefCounts;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.Tree;
import dev.fxfs.internal.store.tree.WriteBatch;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Hands out blocks. On a block device it sweeps from start to end and round again, so that writes
 * form long sequential runs and wear is spread. On an image it takes the lowest free blocks, so
 * that it reuses what the host has already allocated. Thread-safe.
 *
 * <p>A commit calls {@link #prepare}, {@link #beforeApply} and {@link #afterApply} under the commit
 * lock. A freed block joins the held set before the tree shows it free, and a new one leaves the
 * reserved set after the tree shows it used, so a search never sees either as free.
 */
public final class Allocator {
  private static final int MAX_PASSED_RANGES = 8;

  /** For an image, where short ranges come first, and an overwrite, which would otherwise fail. */
  private static final int MAX_PASSED_RANGES_IF_SCATTERED = 512;

  private final Tree tree;

  private final RefCountReader counts;
  private final CountCache countCache;
  private final MetadataReserve reserve;
  private final FailingRegions failing;

  /** The failing regions that the search knows of. */
  @GuardedBy("this")
  private List<BlockRange> avoided = List.of();

  @GuardedBy("this")
  private final RangeSet reserved = new RangeSet();

  @GuardedBy("this")
  private RangeSet held = new RangeSet();

  /** What was held when the checkpoint that is now being written began. */
  @GuardedBy("this")
  private RangeSet releasing = new RangeSet();

  @GuardedBy("this")
  private final FreeSearch search;

  @GuardedBy("this")
  private final GrowingFiles growing = new GrowingFiles(this::takeFree, this::makeFree);

  /** Both are null on a block device. */
  private final @Nullable HostBlocks host;

  @GuardedBy("this")
  private final @Nullable ImageSpace image;

  @GuardedBy("this")
  private long deviceBlocks;

  @GuardedBy("this")
  private final SpaceAdmission admission;

  /**
   * The state of the device, in blocks.
   *
   * @param capacity what the engine's fixed needs leave of the device
   * @param available what file data may still take
   */
  public record Space(long capacity, long data, long system, long available) {}

  /** Takes its counts from the trees' totals. It uses the device only if that is an image. */
  public Allocator(Forest forest, Superblock superblock, DeviceMeter meter) {
    BlockDevice device = meter.view(Counter.LAYER_BYTES);
    failing = meter.failingRegions();
    tree = forest.allocator();
    counts = new RefCountReader(tree);
    countCache = new CountCache(counts);
    deviceBlocks = superblock.identity().deviceBlocks();
    reserve =
        new MetadataReserve(
            SizePolicy.of(deviceBlocks), forest, failing, superblock.redundancy() != null);
    host = device.isImage() && !device.isReadOnly() ? new HostBlocks(device) : null;
    long cursor = superblock.allocatorCursor();
    long start = host == null ? cursor : Math.max(0, cursor - ImageSpace.LOOK_BACK_BLOCKS);
    search = new FreeSearch(deviceBlocks, start, this::takenIn);
    admission = new SpaceAdmission(reserve, forest);
    image =
        host == null
            ? null
            : new ImageSpace(
                host, search, this::avoidFailingRegions, admission.journalAndLayerBlocks());
  }

  /** Reserves {@code count} blocks in one or more ranges, or throws {@link SpaceShortage}. */
  synchronized List<BlockRange> reserve(long count, Allocation allocation) {
    admitBlocks(allocation, count);
    if (image != null && allocation.takesBackedBlocks()) {
      if (!image.canTakeBacked(count, allocation.claim(), allocation.isForJournal())) {
        throw hostShortage(allocation.claim(), allocation);
      }
      List<BlockRange> backed = image.takeBacked(count);
      backed.forEach(reserved::add);
      return backed;
    }
    List<BlockRange> ranges = new ArrayList<>(1);
    try {
      for (long missing = count; missing > 0; ) {
        BlockRange next = growing.take(missing, allocation.growth(), freeBlocks());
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

  /**
   * Reserves one range of {@code count} blocks, or returns null. It skips a bounded number of
   * shorter ranges, which stay free for the next sweep.
   */
  synchronized @Nullable BlockRange reserveRun(long count, Allocation allocation) {
    admitBlocks(allocation, count);
    if (image != null && allocation.takesBackedBlocks()) {
      List<BlockRange> ranges = reserve(count, allocation);
      if (ranges.size() == 1) {
        return ranges.get(0);
      }
      ranges.forEach(range -> giveBack(range, /* backed= */ true));
      return null;
    }
    boolean scattered = image != null || allocation.claim() == Claim.OVERWRITE;
    int maxPassed = scattered ? MAX_PASSED_RANGES_IF_SCATTERED : MAX_PASSED_RANGES;
    for (int passed = 0; passed < maxPassed; passed++) {
      BlockRange range = growing.take(count, allocation.growth(), freeBlocks());
      reserved.add(range);
      if (range.count() == count) {
        return range;
      }
      giveBack(range, /* backed= */ false);
    }
    return null;
  }

  synchronized List<BlockRange> reserveIn(
      BlockRange part, long max, boolean backed, Allocation allocation) {
    admitBlocks(allocation, max);
    List<BlockRange> ranges =
        image == null ? search.takeIn(part, max) : image.takeIn(part, max, backed);
    ranges.forEach(reserved::add);
    return ranges;
  }

  synchronized long nextRoom(long block, boolean backed) {
    return image != null && backed ? image.nextBacked(block) : search.skipExhausted(block);
  }

  synchronized SweepPosition sweepPosition() {
    return new SweepPosition(deviceBlocks, search.position(), search.emptiestSpare());
  }

  /** Whether layers get parity, and the superblocks carry the journal's last records. */
  public boolean isRedundant() {
    return reserve.isRedundant();
  }

  /** Starts to keep room for redundancy, unless the disk is too full. Returns whether it does. */
  public synchronized boolean enableRedundancy() {
    return (image == null || !image.isHostFull())
        && reserve.enableRedundancy(admission.space().available());
  }

  /** Whether parity or descriptors may take these blocks, and still leave the journal room. */
  public boolean hasRoomForRedundancy(long blocks) {
    return freeBlocks() >= blocks + BlockDevice.blocksFor(2 * sizes().journalStepBytes());
  }

  public FailingRegions failingRegions() {
    return failing;
  }

  /** Reserves blocks at a fixed place. Only for formatting, before anything else is reserved. */
  public synchronized BlockRange reserveAt(BlockRange range) {
    reserved.add(range);
    return range;
  }

  synchronized void unreserve(Allocation allocation) {
    for (BlockRange range : allocation.allocated()) {
      giveBack(range, allocation.takesBackedBlocks());
    }
    if (image != null) {
      search.rewind();
    }
  }

  /** Adds the allocator's mutations to {@code batch}, or throws if the transaction does not fit. */
  public CountUpdate prepare(WriteBatch batch, Allocation allocation) {
    CountUpdate update = new CountUpdate(tree, countCache, batch, allocation);
    long growthBytes = 0;
    for (WriteBatch.Change change : batch.changes()) {
      boolean partial = RecordMerger.INSTANCE.isPartial(change.value());
      growthBytes += LsmTree.boundBytes(change.key(), change.value(), partial);
    }
    admitCommit(update, growthBytes);
    return update;
  }

  public synchronized void beforeApply(CountUpdate update) {
    for (BlockRange range : update.freed()) {
      held.add(range);
    }
  }

  public synchronized void afterApply(CountUpdate update) {
    update.applied();
    update.allocation().allocated().forEach(reserved::remove);
    admission.add(update.usedChange(), update.allocation().claim());
    if (image != null) {
      image.setSystemBlocks(admission.journalAndLayerBlocks());
    }
  }

  /** Called under the commit lock as a checkpoint begins. Returns the next mount's cursor. */
  public synchronized long beginRelease() {
    if (releasing.blockCount() > 0) {
      throw new IllegalStateException("the last checkpoint did not finish");
    }
    releasing = held;
    held = new RangeSet();
    return image == null ? search.position() : Math.min(image.lowestFree(), releasing.first());
  }

  /**
   * Called once all superblocks of that checkpoint are durable. If it {@code mayWrite}, an image's
   * host reserve takes the lowest of the blocks.
   */
  public void finishRelease(boolean mayWrite) {
    List<BlockRange> backed = new ArrayList<>();
    if (host != null && mayWrite) {
      // Preallocated space that was never written is not backed. These blocks are not handed out
      // meanwhile.
      wantedForHostReserve().forEach(range -> host.back(range, backed::add, hole -> {}));
    }
    synchronized (this) {
      RangeSet released = releasing;
      releasing = new RangeSet();
      if (image == null) {
        released.ranges().forEach(search::freed);
      } else {
        image.release(released, backed);
      }
    }
  }

  public boolean isImage() {
    return host != null;
  }

  /** On an image, makes the host allocate blocks that are in use but may not have been written. */
  public void back(BlockRange range) {
    if (host != null) {
      host.back(range);
    }
  }

  /** The current sizes. On an image, the journal's size follows the amount that is stored. */
  public synchronized SizePolicy sizes() {
    if (image == null) {
      return reserve.sizes();
    }
    return image.isHostFull()
        ? reserve.sizes().withShortestJournal()
        : reserve.sizes().forImage(admission.usedBlocks());
  }

  /** On an image, the held blocks as a fraction of their bound. At 1 a checkpoint is due. */
  public synchronized double heldLoad() {
    return image == null
        ? 0
        : (double) held.blockCount() / ImageSpace.unpunchedBoundBlocks(admission.usedBlocks());
  }

  /** The free blocks of an image, outside the host reserve, that probably take host space. */
  public synchronized long unpunchedBlocks() {
    return image == null ? 0 : image.unpunchedBlocks();
  }

  /** Gives up the runs set aside for growing files, and shrinks an image's host reserve. */
  public synchronized void shrinkWhenIdle() {
    growing.endAll();
    if (image != null) {
      image.shrinkWhenIdle();
    }
  }

  /**
   * Punches an image's freed blocks: {@code all}, or those beyond what writers are likely to reuse.
   * Writers go on meanwhile. One caller at a time.
   */
  public void punchFreed(Discarder discarder, boolean all) {
    List<BlockRange> ranges;
    synchronized (this) {
      long keptBlocks = all ? 0 : 2 * ImageSpace.unpunchedBoundBlocks(admission.usedBlocks());
      if (image == null || image.unpunchedBlocks() <= keptBlocks) {
        return;
      }
      ranges = image.beginPunch(keptBlocks);
    }
    try {
      ranges.forEach(discarder::discard);
    } finally {
      synchronized (this) {
        Objects.requireNonNull(image).finishPunch();
      }
    }
  }

  /** What {@link #finishRelease} is about to make reusable. */
  public synchronized List<BlockRange> releasing() {
    return releasing.ranges();
  }

  /** Takes more blocks into use, once all superblocks count them. */
  public synchronized void grow(long newDeviceBlocks) {
    deviceBlocks = newDeviceBlocks;
    search.grow(newDeviceBlocks);
    failing.resize(newDeviceBlocks);
    reserve.resize(newDeviceBlocks);
  }

  public RefCountReader counts() {
    return counts;
  }

  /** Discards the free blocks of some regions while allocation waits. Returns how many. */
  public synchronized long discardFree(long firstRegion, int regionCount, Discarder discarder) {
    growing.endAll();
    if (image != null && !image.isHostFull()) {
      image.setMetadataBound(reserve.boundBytes());
      image.fill();
    }
    RangeSet free = new RangeSet();
    long from = firstRegion * RefCounts.REGION_BLOCKS;
    search.allFree(from, from + (long) regionCount * RefCounts.REGION_BLOCKS).forEach(free::add);
    for (BlockRange range : free.ranges()) {
      discarder.discard(range);
      if (image != null) {
        image.removeUnpunched(range);
      }
    }
    return free.blockCount();
  }

  /** How many ranges the held set has, which is a measure of its memory. */
  public synchronized int heldRanges() {
    return held.rangeCount();
  }

  /** The freed blocks that wait for the next checkpoint. */
  public synchronized long waitingBlocks() {
    return held.blockCount();
  }

  /** The blocks that can be handed out right now, the reserve included. */
  public synchronized long freeBlocks() {
    if (image != null && image.isHostFull()) {
      return image.hostReserveBlocks();
    }
    return deviceBlocks - admission.usedBlocks() - reserved.blockCount() - heldBlocks();
  }

  /** Held blocks count as available, because a write that needs them gets them. */
  public synchronized Space space() {
    return admission.space();
  }

  @GuardedBy("this")
  private void admitBlocks(Allocation allocation, long count) {
    avoidFailingRegions();
    long own = allocation.allocatedBlocks();
    admission.admit(allocation.claim(), own + count, own + count, unavailableBeside(own), 0);
  }

  private synchronized void avoidFailingRegions() {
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

  private synchronized void admitCommit(CountUpdate update, long growthBytes) {
    Claim claim = update.allocation().claimAtCommit(update.usedChange());
    if (claim != Claim.SYSTEM && claim != Claim.FORCED_RELEASE) {
      long own = update.allocation().allocatedBlocks();
      long kept = Math.max(0, update.usedChange());
      admission.admit(claim, kept, own, unavailableBeside(own), growthBytes);
    }
    if (image != null && claim != Claim.SYSTEM) {
      avoidFailingRegions();
      image.setMetadataBound(reserve.boundBytes());
      if (!image.admits(claim, update.allocation().allocatedBlocks())) {
        throw hostShortage(claim, update.allocation());
      }
    }
  }

  /** For an overwrite, the blocks that other open transactions have reserved may come back too. */
  @GuardedBy("this")
  private SpaceShortage hostShortage(Claim claim, Allocation allocation) {
    long returning =
        claim == Claim.OVERWRITE ? unavailableBeside(allocation.allocatedBlocks()) : heldBlocks();
    return SpaceShortage.onHost(claim, returning > 0);
  }

  /** The free blocks that a transaction which has reserved {@code own} cannot have now. */
  @GuardedBy("this")
  private long unavailableBeside(long own) {
    return heldBlocks() + reserved.blockCount() - own;
  }

  private synchronized List<BlockRange> wantedForHostReserve() {
    return image == null
        ? List.of()
        : image.wantedOf(releasing).stream().filter(range -> !failing.overlaps(range)).toList();
  }

  /** Makes reserved blocks free again. */
  private synchronized void giveBack(BlockRange range, boolean backed) {
    reserved.remove(range);
    if (image != null && backed) {
      image.returnBacked(range);
    } else {
      makeFree(range);
    }
  }

  private synchronized void makeFree(BlockRange range) {
    if (image == null) {
      search.freed(range);
    } else {
      image.addUnpunched(range);
    }
  }

  @GuardedBy("this")
  private long heldBlocks() {
    return held.blockCount()
        + releasing.blockCount()
        + (image == null ? 0 : image.punchingBlocks());
  }

  /** The next free range, of at most {@code max} blocks. */
  private synchronized BlockRange takeFree(long max) {
    BlockRange range = image == null ? search.take(max) : image.take(max);
    range = range == null && image == null ? search.takeFailing(max) : range;
    if (range == null) {
      throw FxfsException.corrupt("the allocator counts free blocks but has none; run fsck");
    }
    return range;
  }

  /** The blocks of a region of reference counts that cannot be handed out. */
  private synchronized BitSet takenIn(long region) {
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
