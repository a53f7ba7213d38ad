package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.tree.VolumeTrees;
import org.jspecify.annotations.Nullable;

/**
 * Says that some of a unit's stored blocks are those of another place in the volume.
 *
 * @param firstStored with {@code count}, which of the unit's stored blocks: all of a packed extent,
 *     or a part of one other extent
 * @param fileBlock where they start in that object, or any block of a packed extent
 */
public record BlockReference(
    int firstStored, int count, Holder holder, int part, long objectId, long fileBlock) {
  /** Each of 16 packed parts may bring 16 stored blocks. */
  private static final int MAX_STORED = Extent.UNIT_BLOCKS * Extent.UNIT_BLOCKS;

  /** Which state has the blocks. The order is part of the format. */
  public enum Holder {
    /** The snapshot that the transfer starts from. */
    BASE,
    /** The state that is being sent, in an earlier unit. */
    EARLIER_UNIT,
    /** An earlier packed extent of this unit. */
    SAME_UNIT
  }

  /** This reference and the next as one, or null if they are apart. */
  @Nullable BlockReference join(BlockReference next) {
    BlockReference following =
        new BlockReference(
            firstStored + count, next.count, holder, part, objectId, fileBlock + count);
    return following.equals(next)
        ? new BlockReference(firstStored, count + next.count, holder, part, objectId, fileBlock)
        : null;
  }

  void encode(ByteWriter out) {
    out.varint(firstStored)
        .varint(count)
        .u8(holder.ordinal())
        .varint(part)
        .varint(objectId)
        .varint(fileBlock);
  }

  static BlockReference decode(ByteReader in) {
    return new BlockReference(
        in.count(MAX_STORED),
        in.count(Extent.UNIT_BLOCKS),
        Holder.values()[in.count(2)],
        in.count(VolumeTrees.MAX_TREES - 1),
        in.varintUpTo(Long.MAX_VALUE),
        in.varintUpTo(BlockRange.MAX_BLOCKS - Extent.UNIT_BLOCKS));
  }
}
