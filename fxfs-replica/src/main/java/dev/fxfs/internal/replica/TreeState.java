package dev.fxfs.internal.replica;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import org.jspecify.annotations.Nullable;

/**
 * One version of the tree.
 *
 * @param id random, and noted by the volume that sends it
 * @param root null if the tree is empty
 * @param limit above the ids of all its pages and garbage lists
 * @param storedBytes the size of its pages
 */
record TreeState(long id, @Nullable PageRef root, long limit, long storedBytes) {
  static TreeState decode(ByteReader in) {
    return new TreeState(
        in.u64(), in.count(1) == 1 ? PageRef.decode(in) : null, in.varint(), in.varint());
  }

  void encode(ByteWriter out) {
    out.u64(id).u8(root == null ? 0 : 1);
    if (root != null) {
      root.encode(out);
    }
    out.varint(limit).varint(storedBytes);
  }
}
