package dev.fxfs.internal.store.space;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;

/**
 * The sizes that follow from the device's size. They are policy, not format.
 *
 * @param journalTargetBytes a longer journal starts a flush; at twice this, writers wait for it
 * @param journalStepBytes how much the journal grows by, in whole chunks
 * @param headroomBytes how far metadata may reach into the reserve; deletes may go twice as far
 */
public record SizePolicy(
    long deviceBlocks, long journalTargetBytes, long journalStepBytes, long headroomBytes) {
  private static final long KIB = 1024;
  private static final long MIB = 1024 * KIB;
  private static final long CHUNK_BYTES = (long) Chunks.CHUNK_BLOCKS * BlockDevice.BLOCK_BYTES;

  /** The smallest device: the superblocks, the journal and the reserve leave it about 10 MiB. */
  public static final long MIN_DEVICE_BYTES = 16 * MIB;

  /** Each of a few dozen layers ends in a block that is partly used. */
  private static final long LAYER_ROUNDING_BYTES = 256 * KIB;

  /** One write of 1 MiB at any offset, with the unit of compression at each of its ends. */
  static final long LARGEST_WRITE_BYTES = MIB + 2L * Extent.UNIT_BLOCKS * BlockDevice.BLOCK_BYTES;

  /**
   * Overwrites can give each block an extent and a reference count of its own. That is at most 16
   * bytes, and twice as much during a compaction, which is less than a hundredth of the block.
   */
  private static final int FRAGMENTATION_DIVISOR = 100;

  public static SizePolicy of(long deviceBlocks) {
    long deviceBytes = deviceBlocks * BlockDevice.BLOCK_BYTES;
    long target = clamp(deviceBytes / 128, 256 * KIB, 32 * MIB);
    return new SizePolicy(
        deviceBlocks, target, stepFor(target), clamp(deviceBytes / 512, 128 * KIB, 8 * MIB));
  }

  /** The sizes for an image, whose journal grows with its used blocks and not with its size. */
  public SizePolicy forImage(long usedBlocks) {
    return withJournalOf(Math.max(4 * MIB, usedBlocks * BlockDevice.BLOCK_BYTES / 8));
  }

  /** For an image whose host is full. */
  SizePolicy withShortestJournal() {
    return withJournalOf(256 * KIB);
  }

  private SizePolicy withJournalOf(long maxBytes) {
    long target = Math.min(journalTargetBytes, maxBytes);
    return new SizePolicy(deviceBlocks, target, stepFor(target), headroomBytes);
  }

  private static long stepFor(long targetBytes) {
    return clamp(targetBytes / 4, CHUNK_BYTES, 4 * MIB) / CHUNK_BYTES * CHUNK_BYTES;
  }

  /** How far write-back may go past a full device, or a quota, of {@code limitBytes}. */
  public static long writeBackBytes(long limitBytes) {
    return clamp(limitBytes / 256, clamp(limitBytes / 64, 256 * KIB, MIB), 64 * MIB);
  }

  long deviceBytes() {
    return deviceBlocks * BlockDevice.BLOCK_BYTES;
  }

  /** What is kept so that all data can be overwritten, in any order and any number of times. */
  long overwriteBytes() {
    return LARGEST_WRITE_BYTES + deviceBytes() / FRAGMENTATION_DIVISOR;
  }

  /** The reserve for metadata that does not depend on how much metadata there is. */
  long fixedReserveBytes() {
    long journalBytes = 2 * journalTargetBytes + 2 * journalStepBytes + 2 * CHUNK_BYTES;
    return journalBytes + 2 * headroomBytes + LAYER_ROUNDING_BYTES;
  }

  /** {@code Math.clamp}, which Java 17 lacks. */
  public static long clamp(long value, long min, long max) {
    return Math.max(min, Math.min(max, value));
  }
}
