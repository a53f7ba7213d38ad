package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.store.format.Extent;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One change as a transfer carries it.
 *
 * @param value null if the record was deleted
 * @param references a unit's stored blocks that the receiver has already, in order
 * @param blocks its other stored blocks
 * @param damaged whether those may fail their checksums, as they do at the source
 */
public record PortableRecord(
    byte[] key,
    byte @Nullable [] value,
    List<BlockReference> references,
    byte[] blocks,
    boolean damaged) {
  static final byte[] NO_BLOCKS = {};

  /** A unit has at most 16 extents. */
  private static final int MAX_REFERENCES = Extent.UNIT_BLOCKS;

  public PortableRecord(byte[] key, byte @Nullable [] value, byte[] blocks) {
    this(key, value, List.of(), blocks, false);
  }

  public int sizeBytes() {
    return key.length + (value == null ? 0 : value.length) + blocks.length;
  }

  /** A damaged record has no encoding. */
  public void encode(ByteWriter out) {
    out.sized(key).sized(value == null ? NO_BLOCKS : value).varint(references.size());
    references.forEach(reference -> reference.encode(out));
    out.sized(blocks);
  }

  public static PortableRecord decode(ByteReader in) {
    byte[] key = in.sized();
    byte[] value = in.sized();
    List<BlockReference> references = new ArrayList<>();
    for (int left = in.count(MAX_REFERENCES); left > 0; left--) {
      references.add(BlockReference.decode(in));
    }
    return new PortableRecord(key, value.length == 0 ? null : value, references, in.sized(), false);
  }
}
