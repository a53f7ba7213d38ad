package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Knows which free blocks of an image take space on its host. Guarded by the allocator's lock.
 *
 * <p>The <em>host reserve</em> is a set of free blocks that are backed and never punched. The
 * journal grows only into these, and once the host is full, layers and overwrites use them too. It
 * consists of the lowest free blocks, so the next mount finds it again without a record of it.
 *
 * <p><em>Unpunched</em> blocks were freed since the mount, and have been neither reused nor
 * punched.
 */
final class ImageSpace {
  /** 4 MiB: how much one commit reads or writes to fill the host reserve. */
  private static final int REFILL_BLOCKS = 1024;

  /** 1 MiB, for the journal of the deletes that empty a full host. */
  private static final int JOURNAL_BLOCKS = 4 * Chunks.CHUNK_BLOCKS;

  private static final long OVERWRITE_BLOCKS =
      BlockDevice.blocksFor(SizePolicy.LARGEST_WRITE_BYTES);

  /** About 4 MiB of heap. Further ranges are not tracked for punching, but are still reused. */
  private static final int MAX_UNPUNCHED_RANGES = 64 * 1024;

  /**
   * 4 GiB. An image's first search starts this far before the saved cursor, since a crash or an
   * earlier release may have left unpunched free blocks there. Going back further would delay the
   * first write.
   */
  static final long LOOK_BACK_BLOCKS = 1 << 20;

  /** 4 MiB, which is worth the three flushes of a checkpoint. */
  private static final long MIN_UNPUNCHED_BOUND_BLOCKS = 1024;

  private static final int UNPUNCHED_BOUND_DIVISOR = 16;

  private final HostBlocks host;
  private final FreeSearch search;
  private final Runnable avoidFailingRegions;
  private final RangeSet hostReserve = new RangeSet();
  private final RangeSet unpunched = new RangeSet();

  /** Free blocks that must not be handed out, because they are being punched. */
  private RangeSet punching = new RangeSet();

  /** During a refill, the free blocks that the host would not back. */
  private final RangeSet holes = new RangeSet();

  /** What the journal and the layers take. */
  private long systemBlocks;

  /** The most that they have taken since the last idle time. */
  private long peakSystemBlocks;

  /** The most that the trees' records can take, in whole chunks so that refills are not tiny. */
  private long boundBlocks;

  private boolean hostFull;

  /** Whether the host has refused a refill since blocks last became free. */
  private boolean refused;

  ImageSpace(HostBlocks host, FreeSearch search, Runnable avoidFailingRegions, long systemBlocks) {
    this.avoidFailingRegions = avoidFailingRegions;
    this.host = host;
    this.search = search;
    setSystemBlocks(systemBlocks);
  }

  void setSystemBlocks(long blocks) {
    systemBlocks = blocks;
    peakSystemBlocks = Math.max(peakSystemBlocks, blocks);
  }

  void setMetadataBound(long boundBytes) {
    long chunks = BlockDevice.blocksFor(boundBytes) / Chunks.CHUNK_BLOCKS + 1;
    boundBlocks = chunks * Chunks.CHUNK_BLOCKS;
  }

  /** Whether the host has refused the space for a full host reserve. */
  boolean isHostFull() {
    return hostFull;
  }

  /** How many freed blocks may take host space while so many are in use. */
  static long unpunchedBoundBlocks(long usedBlocks) {
    return Math.max(MIN_UNPUNCHED_BOUND_BLOCKS, usedBlocks / UNPUNCHED_BOUND_DIVISOR);
  }

  long hostReserveBlocks() {
    return hostReserve.blockCount();
  }

  long unpunchedBlocks() {
    return unpunched.blockCount();
  }

  long punchingBlocks() {
    return punching.blockCount();
  }

  /** The lowest block that is free or in the host reserve. */
  long lowestFree() {
    return Math.min(search.lowestFree(), hostReserve.first());
  }

  void markUnavailable(BitSet bits, long from, long to) {
    hostReserve.markIn(bits, from, to);
    punching.markIn(bits, from, to);
    holes.markIn(bits, from, to);
  }

  /**
   * Tops the host reserve up a little, and says whether work with this claim may commit. An
   * overwrite frees as many blocks as the {@code taken} ones, so those count as if they were back.
   */
  boolean admits(Claim claim, long taken) {
    long floor =
        switch (claim) {
          case RELEASE, FORCED_RELEASE -> 0;
          case OVERWRITE -> floorOf(claim) - taken;
          default -> floorOf(claim);
        };
    if (!hostFull || hostReserve.blockCount() < floor) {
      refill(Math.min(targetBlocks(), hostReserve.blockCount() + REFILL_BLOCKS), !refused);
    }
    return !hostFull || hostReserve.blockCount() >= floor;
  }

  /** Fills the host reserve as far as the host allows. */
  void fill() {
    refill(targetBlocks(), /* pastHoles= */ true);
  }

  /**
   * Whether the host reserve has {@code count} blocks for work with this claim. If the device has
   * no other free blocks, the work may go below its floor, since the metadata reserve has already
   * admitted it.
   */
  boolean canTakeBacked(long count, Claim claim, boolean forJournal) {
    long left;
    if (forJournal) {
      // A larger step would permanently take the blocks that are kept for overwrites and flushes.
      left = count > Chunks.CHUNK_BLOCKS ? targetBlocks() : 0;
    } else {
      // An overwrite's floor is checked at its commit.
      left = floorOf(claim == Claim.OVERWRITE ? Claim.SYSTEM : claim);
    }
    return refill(count + left, forJournal || !refused) && hostReserve.blockCount() >= count;
  }

  /** Takes the highest blocks of the host reserve, so that the lowest stay where they are. */
  List<BlockRange> takeBacked(long count) {
    return hostReserve.removeHighest(count);
  }

  /** The next free range, from the host reserve before it is from a failing region. */
  @Nullable BlockRange take(long max) {
    BlockRange range = search.take(max);
    if (range == null && hostReserve.blockCount() > JOURNAL_BLOCKS / 2) {
      return hostReserve.removeLast(Math.min(max, hostReserve.blockCount() - JOURNAL_BLOCKS / 2));
    }
    boolean drainsSpare = range != null && range.start() >= search.spareFrom();
    range = range == null ? search.takeFailing(max) : range;
    if (range == null) {
      return hostReserve.blockCount() == 0 ? null : hostReserve.removeLast(max);
    }
    unpunched.removeAny(range);
    return drainsSpare && !hostFull && hostReserve.first() < search.spareFrom()
        ? exchangeForLowest(range)
        : range;
  }

  /**
   * Moves the host reserve into the spare domains as the disk fills. Otherwise a full image would
   * have its free blocks in the first domain, and none elsewhere for parity.
   */
  private BlockRange exchangeForLowest(BlockRange spare) {
    BlockRange lowest = hostReserve.firstRange();
    long count = Math.min(lowest.count(), spare.count());
    List<BlockRange> backed = new ArrayList<>();
    host.back(new BlockRange(spare.start(), count), backed::add, hole -> {});
    if (BlockRange.blockCount(backed) < count) {
      return spare;
    }
    BlockRange taken = new BlockRange(lowest.start(), count);
    hostReserve.remove(taken);
    backed.forEach(hostReserve::add);
    search.freed(spare);
    return taken;
  }

  /**
   * See {@link FreeSearch#takeIn}. With {@code backed}, the blocks are of the host reserve, which
   * keeps the journal's share, and all that it has if the host is full.
   */
  List<BlockRange> takeIn(BlockRange part, long max, boolean backed) {
    if (!backed) {
      List<BlockRange> ranges = search.takeIn(part, max);
      ranges.forEach(unpunched::removeAny);
      return ranges;
    }
    long spare = hostFull ? 0 : hostReserve.blockCount() - JOURNAL_BLOCKS;
    return hostReserve.removeIn(part, Math.min(max, spare));
  }

  /** The first block of the host reserve from this one on, or {@code Long.MAX_VALUE}. */
  long nextBacked(long block) {
    return hostReserve.next(block);
  }

  /** Notes that these blocks have been handed out or punched. */
  void removeUnpunched(BlockRange range) {
    unpunched.removeAny(range);
  }

  /** Takes back blocks from {@link #takeBacked}. */
  void returnBacked(BlockRange range) {
    hostReserve.add(range);
  }

  /** Takes a failing region out of the host reserve, into which the journal grows. */
  void avoid(BlockRange region) {
    hostReserve.removeAny(region);
    holes.removeAny(region);
  }

  /** Takes free blocks that may have been written. */
  void addUnpunched(BlockRange range) {
    if (unpunched.rangeCount() < MAX_UNPUNCHED_RANGES) {
      unpunched.add(range);
    }
    search.freed(range);
  }

  /** Those of the blocks about to become free that are low enough to join the host reserve. */
  List<BlockRange> wantedOf(RangeSet releasing) {
    RangeSet lowest = new RangeSet();
    hostReserve.ranges().forEach(lowest::add);
    releasing.ranges().forEach(lowest::add);
    lowest.removeHighest(lowest.blockCount() - maxBlocks());
    hostReserve.ranges().forEach(lowest::removeAny);
    return lowest.ranges();
  }

  /** Takes the blocks that a checkpoint has made reusable. {@code backed} is a part of them. */
  void release(RangeSet released, List<BlockRange> backed) {
    refused &= released.blockCount() == 0;
    for (BlockRange range : backed) {
      released.remove(range);
      hostReserve.add(range);
    }
    released.ranges().forEach(this::addUnpunched);
    cutHostReserve();
    hostFull &= hostReserve.blockCount() < targetBlocks();
    search.rewind();
  }

  /** Shrinks the host reserve, by forgetting the peak size of the journal and the layers. */
  void shrinkWhenIdle() {
    peakSystemBlocks = systemBlocks;
    cutHostReserve();
    search.rewind();
  }

  /** Sets aside, for punching, all unpunched blocks but the lowest {@code keptBlocks}. */
  List<BlockRange> beginPunch(long keptBlocks) {
    List<BlockRange> ranges = unpunched.removeHighest(unpunched.blockCount() - keptBlocks);
    ranges.forEach(punching::add);
    search.rewind();
    return ranges;
  }

  void finishPunch() {
    punching.ranges().forEach(search::freed);
    punching = new RangeSet();
    search.rewind();
  }

  private void cutHostReserve() {
    hostReserve.removeHighest(hostReserve.blockCount() - maxBlocks()).forEach(this::addUnpunched);
  }

  /**
   * The size of a full host reserve: room for the largest overwrite, for more journal, and to
   * rewrite all metadata.
   */
  private long targetBlocks() {
    return OVERWRITE_BLOCKS + JOURNAL_BLOCKS + copyBlocks(systemBlocks);
  }

  /**
   * What a copy of the metadata takes. That can be less than it takes now, since a journal of many
   * syncs is mostly padding.
   */
  private long copyBlocks(long journalAndLayerBlocks) {
    return Math.min(journalAndLayerBlocks, boundBlocks);
  }

  /**
   * The most that the host reserve keeps. It includes what the journal has freed, so that the
   * journal can grow again without backing new blocks.
   */
  private long maxBlocks() {
    return OVERWRITE_BLOCKS
        + JOURNAL_BLOCKS
        + copyBlocks(peakSystemBlocks)
        + peakSystemBlocks
        - systemBlocks;
  }

  /** What work with this claim must leave in the host reserve. */
  private long floorOf(Claim claim) {
    return switch (claim) {
      case DATA, METADATA, COSTLY_RELEASE, WRITE_BACK -> targetBlocks();
      case OVERWRITE -> JOURNAL_BLOCKS + copyBlocks(systemBlocks) / 2;
      // Enough journal to reach the next flush, also after a compaction that ran out of room.
      case RELEASE, FORCED_RELEASE, SYSTEM -> JOURNAL_BLOCKS / 2;
    };
  }

  /**
   * Returns false if the host refused. With {@code pastHoles} it keeps searching after a refusal,
   * since later blocks may be backed already. That is too slow to repeat for every call that a full
   * host refuses.
   */
  private boolean refill(long wantedBlocks, boolean pastHoles) {
    boolean exhausted = false;
    long maxHoles = pastHoles ? REFILL_BLOCKS : 1;
    while (hostReserve.blockCount() < wantedBlocks && holes.blockCount() < maxHoles) {
      long missing = Math.min(Chunks.CHUNK_BLOCKS, wantedBlocks - hostReserve.blockCount());
      BlockRange range = search.take(Math.max(missing, holes.blockCount()));
      if (range == null) {
        exhausted = true;
        break;
      }
      unpunched.removeAny(range);
      host.back(range, hostReserve::add, holes::add);
      // Blocks that cannot be read are no sign of a full host.
      avoidFailingRegions.run();
    }
    boolean failed = holes.blockCount() > 0 && hostReserve.blockCount() < wantedBlocks;
    holes.removeHighest(holes.blockCount()).forEach(search::freed);
    refused |= failed;
    hostFull = (failed || (hostFull && !exhausted)) && hostReserve.blockCount() < targetBlocks();
    return !failed;
  }
}
