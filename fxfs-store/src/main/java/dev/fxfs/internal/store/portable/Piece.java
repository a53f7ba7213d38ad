package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.store.format.Extent;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A part of a unit that is being loaded, and where its blocks come from.
 *
 * @param extent a hole stands for reserved blocks
 * @param blocks what to write to new space; null if the extent's blocks are on the device
 * @param sameAs the index of the unit's earlier piece that has its blocks, or -1
 */
record Piece(Extent extent, @Nullable ByteBuffer blocks, int sameAs) {
  static Piece written(Extent extent, ByteBuffer blocks) {
    return new Piece(extent, blocks, -1);
  }

  /** Blocks that are on the device, or a hole. */
  static Piece present(Extent extent) {
    return new Piece(extent, null, -1);
  }
}
