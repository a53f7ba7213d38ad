package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import org.jspecify.annotations.Nullable;

/**
 * A tree's totals, or as a partial value a change to them. In a store, {@code blocks} counts the
 * blocks of all extents as files see them, of which compression saves {@code savedBlocks}; in the
 * allocator, the blocks that are in use.
 *
 * <pre>
 * | tag | objects signed | blocks signed | highest object id ever used varint | saved signed |
 * </pre>
 */
public record TreeTotals(long objects, long blocks, long lastObjectId, long savedBlocks) {
  public static final TreeTotals NONE = new TreeTotals(0, 0, 0);

  public TreeTotals(long objects, long blocks, long lastObjectId) {
    this(objects, blocks, lastObjectId, 0);
  }

  public TreeTotals plus(TreeTotals other) {
    return new TreeTotals(
        objects + other.objects,
        blocks + other.blocks,
        Math.max(lastObjectId, other.lastObjectId),
        savedBlocks + other.savedBlocks);
  }

  public byte[] encode(boolean partial) {
    ByteWriter out = Tag.start(Tag.USAGE, partial, 32);
    return out.signedVarint(objects)
        .signedVarint(blocks)
        .varint(lastObjectId)
        .signedVarint(savedBlocks)
        .toArray();
  }

  /** Decodes {@code value}; a tree that has no such record has used nothing. */
  public static TreeTotals decode(byte @Nullable [] value) {
    if (value == null || value.length == 0) {
      return NONE;
    }
    ByteReader in = Tag.expect(Tag.USAGE, value);
    TreeTotals usage =
        new TreeTotals(
            in.signedVarint(), in.signedVarint(), in.varintUpTo(Long.MAX_VALUE), in.signedVarint());
    in.expectEnd();
    return usage;
  }

  static byte[] merge(byte[] newer, byte[] older) {
    return decode(older).plus(decode(newer)).encode(Tag.isPartial(older));
  }
}
