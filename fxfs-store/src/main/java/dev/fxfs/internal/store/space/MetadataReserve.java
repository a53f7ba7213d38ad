package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.EndSlots;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.tree.Forest;

/** Computes how many blocks are reserved for metadata, and cannot hold user data. Thread-safe. */
public final class MetadataReserve {
  /** Overwrites can grow the records by up to an eighth, since new times take more bytes. */
  private static final int TIMES_DIVISOR = 8;

  private volatile SizePolicy sizes;
  private final Forest forest;
  private final FailingRegions failing;
  private volatile boolean redundant;

  MetadataReserve(SizePolicy sizes, Forest forest, FailingRegions failing, boolean redundant) {
    this.failing = failing;
    this.redundant = redundant;
    this.sizes = sizes;
    this.forest = forest;
  }

  /** What trees whose records take at most {@code boundBytes} add to the reserve. */
  public static long blocksToCompact(long boundBytes) {
    // A full compaction holds its input and its output at once. Another 1/32 is for its own  extent
    // records, and for the tombstones that deletes add before a compaction is worthwhile.
    return BlockDevice.blocksFor(2 * boundBytes + boundBytes / 32 + boundBytes / TIMES_DIVISOR);
  }

  SizePolicy sizes() {
    return sizes;
  }

  boolean isRedundant() {
    return redundant;
  }

  /** Adds the share for redundancy if file data can spare it, and returns whether it has. */
  boolean enableRedundancy(long availableBlocks) {
    redundant = availableBlocks >= redundancyBlocks(boundBytes());
    return redundant;
  }

  /**
   * The superblocks at the end, and parity for a compaction's input and output. That is a twelfth
   * of each, but more for small layers, and on a full disk that has room in only a few domains.
   */
  private long redundancyBlocks(long boundBytes) {
    FailureDomains domains = FailureDomains.of(sizes.deviceBlocks());
    long bound = BlockDevice.blocksFor(boundBytes);
    return (domains.needsEndSlots() ? 1 + EndSlots.BLOCKS : 0)
        + Math.max(bound / 6, Math.min(bound / 2, domains.regionBlocks()));
  }

  void resize(long deviceBlocks) {
    sizes = SizePolicy.of(deviceBlocks);
  }

  /** The reserve that the same trees would have on a device of another size. */
  MetadataReserve resized(long deviceBlocks) {
    return new MetadataReserve(SizePolicy.of(deviceBlocks), forest, failing, redundant);
  }

  long superblockBlocks() {
    return Superblocks.TOTAL_BLOCKS + (redundant ? redundancyBlocks(0) : 0);
  }

  /** The blocks that an empty file system keeps for itself. */
  long fixedBlocks() {
    SizePolicy now = sizes;
    return superblockBlocks()
        + BlockDevice.blocksFor(now.fixedReserveBytes())
        + BlockDevice.blocksFor(now.overwriteBytes())
        + BlockDevice.blocksFor(SizePolicy.writeBackBytes(now.deviceBytes()));
  }

  /** The most that the trees' records can take in layer files. */
  long boundBytes() {
    return forest.boundBytes();
  }

  /**
   * How many blocks work with {@code claim} must leave to the engine, including the {@code
   * systemBlocks} that the engine uses now, if the trees' records take at most {@code boundBytes}.
   */
  long blocks(Claim claim, long systemBlocks, long boundBytes) {
    SizePolicy now = sizes;
    long fixed = Superblocks.TOTAL_BLOCKS + BlockDevice.blocksFor(now.fixedReserveBytes());
    long forTimes = boundBytes / TIMES_DIVISOR / BlockDevice.BLOCK_BYTES;
    long planned = fixed + forest.retainedBlocks() + blocksToCompact(boundBytes) - forTimes;
    planned += redundant ? redundancyBlocks(boundBytes) : 0;
    // Layers that a compaction replaced are not in the bound, but keep their blocks for a moment.
    long spare = 2 * now.journalStepBytes() + 2 * now.headroomBytes();
    long metadata = Math.max(planned, systemBlocks + BlockDevice.blocksFor(spare));
    long overwrite = BlockDevice.blocksFor(now.overwriteBytes()) + forTimes;
    long writeBack = BlockDevice.blocksFor(SizePolicy.writeBackBytes(now.deviceBytes()));
    long headroom = BlockDevice.blocksFor(now.headroomBytes());
    return switch (claim) {
      case DATA -> metadata + overwrite + writeBack + failing.avoidedBlocks();
      case METADATA -> metadata + overwrite + writeBack - headroom;
      case COSTLY_RELEASE -> metadata + overwrite + writeBack - 2 * headroom;
      case WRITE_BACK -> metadata + overwrite;
      case OVERWRITE -> metadata - headroom * 3 / 2;
      case RELEASE -> metadata - 2 * headroom;
      case FORCED_RELEASE, SYSTEM -> systemBlocks;
    };
  }
}
