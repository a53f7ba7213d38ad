package dev.fxfs.internal.store.node;

import dev.fxfs.internal.lsm.LsmTree;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.RefCounts;
import java.util.List;
import java.util.function.IntFunction;

/**
 * The most that the records of a new file add to the trees' size bound. It assumes preallocated
 * extents, since written ones take less.
 */
public final class ExtentCost {
  /** A run of reference counts is a gap, a length and a count. */
  private static final int MIN_RUN_BYTES = 3;

  private final long chunkBytes;
  private final long regionBytes;
  private final long extentBytes;
  private final long maxFreeRanges;

  /** No block of the device has a number above {@code lastBlock}. */
  public ExtentCost(
      long objectId, long epoch, boolean encrypted, long lastBlock, long allocatorBoundBytes) {
    IntFunction<byte[]> chunkOf =
        count -> {
          Extent extent = DataPath.unwritten(0, new BlockRange(lastBlock, count), encrypted);
          return Chunks.encode(List.of(extent.bornIn(epoch)), false);
        };
    Key chunk = new Key.Chunk(objectId, Key.DATA_ATTRIBUTE, lastBlock / Chunks.CHUNK_BLOCKS);
    chunkBytes = LsmTree.boundBytes(chunk.encode(), chunkOf.apply(Chunks.CHUNK_BLOCKS), false);
    extentBytes = 2L * chunkOf.apply(1).length - chunkOf.apply(2).length;
    Key region = new Key.Region(lastBlock / RefCounts.REGION_BLOCKS);
    List<RefCount> full = List.of(new RefCount(0, RefCounts.REGION_BLOCKS, 1));
    regionBytes = LsmTree.boundBytes(region.encode(), RefCounts.encode(full, true), true);
    // Each free range starts another extent, and lies beside a run in the allocator's tree.
    maxFreeRanges = allocatorBoundBytes / MIN_RUN_BYTES;
  }

  public long boundBytesOf(long blocks) {
    return (blocks / Chunks.CHUNK_BLOCKS + 1) * chunkBytes
        + (blocks / RefCounts.REGION_BLOCKS + 1) * regionBytes
        + Math.min(blocks, maxFreeRanges) * extentBytes;
  }
}
