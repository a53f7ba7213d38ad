package dev.fxfs.internal.store.allocator;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.LsmTree;
import dev.fxfs.internal.store.record.BlockRange;
import dev.fxfs.internal.store.record.Key;
import dev.fxfs.internal.store.record.RecordMerger;
import dev.fxfs.internal.store.record.RefCount;
import dev.fxfs.internal.store.record.RefCounts;
import dev.fxfs.internal.store.record.Runs;
import dev.fxfs.internal.store.record.Usage;
import dev.fxfs.internal.store.transaction.BlockSource;
import dev.fxfs.internal.store.transaction.Claim;
import dev.fxfs.internal.store.transaction.Shortage;
import dev.fxfs.internal.store.transaction.Transaction;
import dev.fxfs.internal.store.transaction.Tree;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Sweeps the device from start to end and round again, so that writes form long sequential runs and
 * wear is spread. Thread-safe.
 *
 * <p>A commit calls {@link #prepare}, {@link #beforeApply} and {@link #afterApply} under the commit
 * lock. A freed block joins the held set before the tree shows it free, and a new one leaves the
 * reserved set after the tree shows it used, so a search never sees either as free.
 */
public final class Allocator implements BlockSource {
  private static final int MAX_PASSED_RANGES = 8;

  private final Tree tree;

  private final Reserve reserve;

  @GuardedBy("this")
  private final RangeSet reserved = new RangeSet();

  @GuardedBy("this")
  private RangeSet held = new RangeSet();

  /** What was held when the checkpoint that is now being written began. */
  @GuardedBy("this")
  private RangeSet releasing = new RangeSet();

  /** Free ranges that lie just before the cursor, in order. */
  @GuardedBy("this")
  private final ArrayDeque<BlockRange> found = new ArrayDeque<>();

  @GuardedBy("this")
  private long deviceBlocks;

  @GuardedBy("this")
  private long cursor;

  @GuardedBy("this")
  private long usedBlocks;

  /** Those of the used blocks that hold the superblocks, the journal and the layers. */
  @GuardedBy("this")
  private long systemBlocks;

  /** How far write-back has gone past a full disk. That leaves metadata its own headroom. */
  @GuardedBy("this")
  private long writtenBackBlocks;

  /**
   * The state of the device, in blocks.
   *
   * @param capacity what the engine's fixed needs leave of the device
   * @param available what file data may still take
   */
  public record Space(long capacity, long data, long system, long available) {}

  public Allocator(Tree tree, long deviceBlocks, Reserve reserve, long systemBlocks, long cursor) {
    this.tree = tree;
    this.deviceBlocks = deviceBlocks;
    this.reserve = reserve;
    this.systemBlocks = systemBlocks;
    this.cursor = cursor < deviceBlocks ? cursor : 0;
    this.usedBlocks = Usage.decode(tree.get(new Key.Totals().encode())).blocks();
  }

  @Override
  public synchronized List<BlockRange> reserve(long count, Transaction transaction) {
    admitBlocks(transaction, count);
    List<BlockRange> ranges = new ArrayList<>(1);
    try {
      for (long missing = count; missing > 0; ) {
        BlockRange next = take(missing);
        reserved.add(next);
        missing -= next.count();
        int last = ranges.size() - 1;
        if (last >= 0 && ranges.get(last).end() == next.start()) {
          BlockRange before = ranges.remove(last);
          next = new BlockRange(before.start(), before.count() + next.count());
        }
        ranges.add(next);
      }
    } catch (RuntimeException e) {
      unreserve(ranges);
      throw e;
    }
    return ranges;
  }

  /** Passes over a few short ranges, which wait for the next sweep. */
  @Override
  public synchronized @Nullable BlockRange reserveRun(long count, Transaction transaction) {
    admitBlocks(transaction, count);
    for (int passed = 0; passed < MAX_PASSED_RANGES; passed++) {
      BlockRange range = take(count);
      if (range.count() == count) {
        reserved.add(range);
        return range;
      }
    }
    return null;
  }

  /** Reserves blocks at a fixed place. Only for formatting, before anything else is reserved. */
  public synchronized BlockRange reserveAt(BlockRange range) {
    reserved.add(range);
    return range;
  }

  @Override
  public synchronized void unreserve(List<BlockRange> ranges) {
    for (BlockRange range : ranges) {
      reserved.remove(range);
    }
  }

  /** Adds the allocator's mutations to {@code transaction}, or throws if it does not fit. */
  public CountUpdate prepare(Transaction transaction) {
    CountUpdate update = new CountUpdate(tree, transaction);
    long growthBytes = 0;
    for (Transaction.Change change : transaction.changes()) {
      boolean partial = RecordMerger.INSTANCE.isPartial(change.value());
      growthBytes += LsmTree.boundBytes(change.key(), change.value(), partial);
    }
    Claim claim = transaction.claimAtCommit(update.usedChange());
    if (claim != Claim.SYSTEM && claim != Claim.FORCED_RELEASE) {
      long own = transaction.allocatedBlocks();
      admit(claim, Math.max(0, update.usedChange()), own, own, growthBytes);
    }
    return update;
  }

  public synchronized void beforeApply(CountUpdate update) {
    for (BlockRange range : update.freed()) {
      held.add(range);
    }
  }

  public synchronized void afterApply(CountUpdate update) {
    unreserve(update.transaction().allocated());
    usedBlocks += update.usedChange();
    if (update.transaction().claim() == Claim.SYSTEM) {
      systemBlocks += update.usedChange();
    }
  }

  /** Called under the commit lock when a checkpoint begins. Returns where the sweep stands. */
  public synchronized long beginRelease() {
    if (releasing.blockCount() > 0) {
      throw new IllegalStateException("the last checkpoint did not finish");
    }
    releasing = held;
    held = new RangeSet();
    return found.isEmpty() ? cursor : found.getFirst().start();
  }

  /** Called once both superblocks of that checkpoint are durable. */
  public synchronized void finishRelease() {
    releasing = new RangeSet();
  }

  /** What {@link #finishRelease} is about to make reusable. */
  public synchronized List<BlockRange> releasing() {
    return releasing.ranges();
  }

  /** Takes more blocks into use, once both superblocks count them. */
  public synchronized void grow(long newDeviceBlocks) {
    deviceBlocks = newDeviceBlocks;
    reserve.resize(newDeviceBlocks);
  }

  /** Whether each of these blocks has exactly one reference. */
  public boolean isSole(BlockRange range) {
    return countWith(range, 1) == range.count();
  }

  /** How many of these blocks have exactly this many references. */
  public long countWith(BlockRange range, long references) {
    long last = (range.end() - 1) / RefCounts.REGION_BLOCKS;
    long count = 0;
    for (long region = range.start() / RefCounts.REGION_BLOCKS; region <= last; region++) {
      for (RefCount run : Runs.within(countsOf(region), range.start(), range.end())) {
        count += run.references() == references ? run.end() - run.start() : 0;
      }
    }
    return count;
  }

  /**
   * Discards the free blocks of some regions, none being handed out meanwhile. Returns how many.
   */
  public synchronized long discardFree(long firstRegion, int regionCount, Discarder discarder) {
    RangeSet free = new RangeSet();
    long endBlock = Math.min(deviceBlocks, (firstRegion + regionCount) * RefCounts.REGION_BLOCKS);
    for (long at = firstRegion * RefCounts.REGION_BLOCKS;
        at < endBlock;
        at += RefCounts.REGION_BLOCKS) {
      for (BlockRange range : freeFrom(at)) {
        free.add(range);
      }
    }
    for (BlockRange range : free.ranges()) {
      discarder.discard(
          range.start() * BlockDevice.BLOCK_BYTES, range.count() * BlockDevice.BLOCK_BYTES);
    }
    return free.blockCount();
  }

  /** What the held set costs in memory, in ranges. */
  public synchronized int heldRanges() {
    return held.rangeCount();
  }

  /** The blocks that can be handed out right now, the reserve included. */
  public synchronized long freeBlocks() {
    return deviceBlocks - usedBlocks - reserved.blockCount() - heldBlocks();
  }

  /** Held blocks count as available, because a write that needs them gets them. */
  public synchronized Space space() {
    return new Space(
        deviceBlocks - reserve.fixedBlocks(),
        usedBlocks - systemBlocks,
        systemBlocks,
        Math.max(0, room(Claim.DATA, reserve.boundBytes())));
  }

  @GuardedBy("this")
  private void admitBlocks(Transaction transaction, long count) {
    long own = transaction.allocatedBlocks();
    admit(transaction.claim(), own + count, own + count, own, 0);
  }

  /**
   * Throws unless a transaction fits.
   *
   * @param kept the blocks that it adds to those in use
   * @param taken the blocks that it needs until its commit
   * @param own how many of those it has already reserved
   */
  private synchronized void admit(Claim claim, long kept, long taken, long own, long growthBytes) {
    long boundBytes = reserve.boundBytes() + growthBytes;
    boolean metadata = claim == Claim.METADATA || claim == Claim.COSTLY_RELEASE;
    if (room(claim, boundBytes) + (metadata ? writtenBackBlocks : 0) < kept) {
      throw Shortage.of(claim);
    }
    if (claim == Claim.DATA) {
      writtenBackBlocks = 0;
    } else if (claim == Claim.WRITE_BACK) {
      writtenBackBlocks = Math.max(0, kept - room(Claim.DATA, boundBytes));
    }
    // Blocks that are only held or reserved may lie in the share that is kept for overwrites.
    Claim passing = claim.compareTo(Claim.OVERWRITE) < 0 ? Claim.OVERWRITE : claim;
    long room = room(passing, boundBytes);
    if (room < taken) {
      throw Shortage.of(claim);
    }
    if (room - heldBlocks() - (reserved.blockCount() - own) < taken) {
      throw new Shortage(/* heldSuffices= */ true);
    }
  }

  /** What work with this claim may take, were nothing held or reserved. */
  @GuardedBy("this")
  private long room(Claim claim, long boundBytes) {
    long data = usedBlocks - systemBlocks;
    return deviceBlocks - data - reserve.blocks(claim, systemBlocks, boundBytes);
  }

  @GuardedBy("this")
  private long heldBlocks() {
    return held.blockCount() + releasing.blockCount();
  }

  /** The next free range, of at most {@code max} blocks. */
  @GuardedBy("this")
  private BlockRange take(long max) {
    long regions = deviceBlocks / RefCounts.REGION_BLOCKS + 2;
    for (long searched = 0; found.isEmpty(); searched++) {
      if (searched == regions) {
        throw FxfsException.corrupt("the allocator counts free blocks but has none; run fsck");
      }
      found.addAll(freeFrom(cursor));
      long next = (cursor / RefCounts.REGION_BLOCKS + 1) * RefCounts.REGION_BLOCKS;
      cursor = next < deviceBlocks ? next : 0;
    }
    BlockRange range = found.removeFirst();
    if (range.count() <= max) {
      return range;
    }
    found.addFirst(new BlockRange(range.start() + max, range.count() - max));
    return new BlockRange(range.start(), max);
  }

  /** The free blocks from {@code block} to the end of its region. */
  @GuardedBy("this")
  private List<BlockRange> freeFrom(long block) {
    long region = block / RefCounts.REGION_BLOCKS;
    long from = region * RefCounts.REGION_BLOCKS;
    long to = Math.min(deviceBlocks, from + RefCounts.REGION_BLOCKS);
    BitSet taken = new BitSet(RefCounts.REGION_BLOCKS + 1);
    taken.set((int) (to - from));
    for (RefCount run : countsOf(region)) {
      taken.set((int) (run.start() - from), (int) (run.end() - from));
    }
    reserved.markIn(taken, from, to);
    held.markIn(taken, from, to);
    releasing.markIn(taken, from, to);
    List<BlockRange> free = new ArrayList<>();
    int start = taken.nextClearBit((int) (block - from));
    while (start < to - from) {
      int end = taken.nextSetBit(start);
      free.add(new BlockRange(from + start, end - start));
      start = taken.nextClearBit(end);
    }
    return free;
  }

  private List<RefCount> countsOf(long region) {
    byte[] value = tree.get(new Key.Region(region).encode());
    return value == null ? List.of() : RefCounts.decode(region, value);
  }
}
