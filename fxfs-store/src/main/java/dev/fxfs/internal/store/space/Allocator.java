package dev.fxfs.internal.store.space;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.lsm.LsmTree;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.RecordMerger;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.WriteBatch;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.LongUnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Admits work that fits the free space, gives it blocks from the {@link BlockPool}, and counts them
 * at its commit. Thread-safe.
 *
 * <p>A commit calls {@link #prepare}, {@link #beforeApply} and {@link #afterApply} under the commit
 * lock. A freed block joins the held set before the tree shows it free, and a new one leaves the
 * reserved set after the tree shows it used, so a search never sees either as free.
 */
public final class Allocator {
  private final StoredTree tree;

  private final RefCountReader counts;
  private final CountCache countCache;
  private final MetadataReserve reserve;
  private final FailingRegions failing;

  @GuardedBy("this")
  private final BlockPool pool;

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
    admission = new SpaceAdmission(reserve, forest);
    pool = new BlockPool(superblock, counts, failing, host, admission.journalAndLayerBlocks());
    image = pool.image();
  }

  /** Reserves {@code count} blocks in one or more ranges, or throws {@link SpaceShortage}. */
  synchronized List<BlockRange> reserve(long count, Allocation allocation) {
    admitBlocks(allocation, count);
    if (image != null && allocation.takesBackedBlocks()) {
      if (!image.canTakeBacked(count, allocation.claim(), allocation.isForJournal())) {
        throw hostShortage(allocation.claim(), allocation);
      }
      return pool.reserveBacked(count);
    }
    return pool.reserve(count, allocation.growth(), this::freeBlocks);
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
      ranges.forEach(range -> pool.giveBack(range, /* backed= */ true));
      return null;
    }
    return pool.reserveRun(count, allocation, freeBlocks());
  }

  synchronized List<BlockRange> reserveIn(
      BlockRange part, long max, boolean backed, Allocation allocation) {
    admitBlocks(allocation, max);
    return pool.reserveIn(part, max, backed);
  }

  synchronized long nextRoom(long block, boolean backed) {
    return pool.nextRoom(block, backed);
  }

  synchronized SweepPosition sweepPosition() {
    return pool.sweepPosition(deviceBlocks);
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
    pool.reserveAt(range);
    return range;
  }

  synchronized void unreserve(Allocation allocation) {
    pool.unreserve(allocation.allocated(), allocation.takesBackedBlocks());
  }

  /** Adds the allocator's mutations to {@code batch}, or throws if the transaction does not fit. */
  public CountUpdate prepare(WriteBatch batch, Allocation allocation) {
    CountUpdate update = new CountUpdate(tree, countCache, batch, allocation);
    long growthBytes = 0;
    for (WriteBatch.Change change : batch.changes()) {
      boolean partial = RecordMerger.INSTANCE.isPartial(change.value());
      growthBytes += LsmTree.boundBytes(change.key(), change.value(), partial);
      if (!partial && change.value().length > 0) {
        growthBytes += RecordMerger.INSTANCE.reservedBytes(change.value());
      }
    }
    admitCommit(update, growthBytes);
    return update;
  }

  public synchronized void beforeApply(CountUpdate update) {
    update.freed().forEach(pool::hold);
  }

  public synchronized void afterApply(CountUpdate update) {
    update.applied();
    update.allocation().allocated().forEach(pool::use);
    admission.add(update.usedChange(), update.allocation().claim());
    if (image != null) {
      image.setSystemBlocks(admission.journalAndLayerBlocks());
    }
  }

  /** Called under the commit lock as a checkpoint begins. Returns the next mount's cursor. */
  public synchronized long beginRelease() {
    return pool.beginRelease();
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
      pool.finishRelease(backed);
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
        : (double) pool.waitingBlocks() / ImageSpace.unpunchedBoundBlocks(admission.usedBlocks());
  }

  /** The free blocks of an image, outside the host reserve, that probably take host space. */
  public synchronized long unpunchedBlocks() {
    return image == null ? 0 : image.unpunchedBlocks();
  }

  /** Gives up the runs set aside for growing files, and shrinks an image's host reserve. */
  public synchronized void shrinkWhenIdle() {
    pool.endRuns();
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
    return pool.releasing();
  }

  /** Takes more blocks into use, once all superblocks count them. */
  public synchronized void grow(long newDeviceBlocks) {
    deviceBlocks = newDeviceBlocks;
    pool.grow(newDeviceBlocks);
    failing.resize(newDeviceBlocks);
    reserve.resize(newDeviceBlocks);
  }

  public RefCountReader counts() {
    return counts;
  }

  /** Discards the free blocks of some regions while allocation waits. Returns how many. */
  public synchronized long discardFree(
      long firstRegion, int regionCount, TrimRange wanted, Discarder discarder) {
    pool.endRuns();
    if (image != null && !image.isHostFull()) {
      image.setMetadataBound(reserve.boundBytes());
      image.fill();
    }
    return pool.discardFree(firstRegion, regionCount, wanted, discarder);
  }

  /** How many ranges the held set has, which is a measure of its memory. */
  public synchronized int heldRanges() {
    return pool.waitingRanges();
  }

  /** The freed blocks that wait for the next checkpoint. */
  public synchronized long waitingBlocks() {
    return pool.waitingBlocks();
  }

  /** The blocks that can be handed out right now, the reserve included. */
  public synchronized long freeBlocks() {
    if (image != null && image.isHostFull()) {
      return image.hostReserveBlocks();
    }
    return deviceBlocks - admission.usedBlocks() - pool.reservedBlocks() - pool.heldBlocks();
  }

  /** Held blocks count as available, because a write that needs them gets them. */
  public synchronized Space space() {
    return admission.space();
  }

  /** What {@link #space} would be on a device of at least this size. */
  public synchronized Space spaceAt(long grownBlocks) {
    return admission.grownTo(grownBlocks).space();
  }

  /**
   * How many blocks file data may still take, if its records take from the reserve too.
   *
   * @param grownBlocks the least size that the device is taken to have
   * @param recordBytes what so many blocks add to the trees' size bound
   */
  public synchronized long availableBeside(long grownBlocks, LongUnaryOperator recordBytes) {
    return admission.grownTo(grownBlocks).availableBeside(recordBytes);
  }

  /** The most that the allocator's own records can take in layer files. */
  public long boundBytes() {
    return tree.boundBytes();
  }

  /** How many blocks of file data were freed since the mount. */
  public synchronized long freedDataBlocks() {
    return admission.freedDataBlocks();
  }

  @GuardedBy("this")
  private void admitBlocks(Allocation allocation, long count) {
    pool.avoidFailingRegions();
    long own = allocation.allocatedBlocks();
    admission.admit(allocation.claim(), own + count, own + count, unavailableBeside(own), 0);
  }

  private synchronized void admitCommit(CountUpdate update, long growthBytes) {
    Claim claim = update.allocation().claimAtCommit(update.usedChange());
    if (claim != Claim.SYSTEM && claim != Claim.FORCED_RELEASE) {
      long own = update.allocation().allocatedBlocks();
      long kept = Math.max(0, update.usedChange());
      admission.admit(claim, kept, own, unavailableBeside(own), growthBytes);
    }
    if (image != null && claim != Claim.SYSTEM) {
      pool.avoidFailingRegions();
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
        claim == Claim.OVERWRITE
            ? unavailableBeside(allocation.allocatedBlocks())
            : pool.heldBlocks();
    return SpaceShortage.onHost(claim, returning > 0);
  }

  private synchronized List<BlockRange> wantedForHostReserve() {
    return pool.wantedForHostReserve();
  }

  /** The free blocks that a transaction which has reserved {@code own} cannot have now. */
  @GuardedBy("this")
  private long unavailableBeside(long own) {
    return pool.heldBlocks() + pool.reservedBlocks() - own;
  }
}
