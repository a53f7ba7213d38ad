package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.RefCounts;
import org.jspecify.annotations.Nullable;

/** The free space that a trim discards: the runs of at least some length, between two blocks. */
public record TrimRange(long fromBlock, long toBlock, long minBlocks) {
  public static final TrimRange ALL = new TrimRange(0, Long.MAX_VALUE, 1);

  /** Allocation waits for one step, so a step is short. No run reaches past one. */
  public static final int STEP_BLOCKS = 64 * RefCounts.REGION_BLOCKS;

  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** The whole blocks in a range, which may reach past the device's end. */
  public static TrimRange ofBytes(long offsetBytes, long lengthBytes, long minRunBytes) {
    if (lengthBytes < BLOCK || minRunBytes > (long) STEP_BLOCKS * BLOCK) {
      throw new FxfsException(ErrorCode.INVALID, "no run of free blocks can be in this range");
    }
    long endBytes = offsetBytes + Math.min(lengthBytes, Long.MAX_VALUE - offsetBytes);
    return new TrimRange(
        -Math.floorDiv(-offsetBytes, BLOCK), endBytes / BLOCK, BlockDevice.blocksFor(minRunBytes));
  }

  /** What is to be discarded of a free run, if anything. */
  @Nullable BlockRange select(BlockRange free) {
    long start = Math.max(free.start(), fromBlock);
    long count = Math.min(free.end(), toBlock) - start;
    return count < Math.max(1, minBlocks) ? null : new BlockRange(start, count);
  }
}
