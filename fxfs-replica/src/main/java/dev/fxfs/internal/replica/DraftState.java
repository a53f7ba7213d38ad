package dev.fxfs.internal.replica;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;

/**
 * A transfer that has not been published.
 *
 * @param full whether it began with an empty tree, and not with the published one
 * @param lastKey the tree has the new state up to and including this key
 */
record DraftState(TreeState state, boolean full, byte[] lastKey) {
  static DraftState decode(ByteReader in) {
    return new DraftState(TreeState.decode(in), in.count(1) == 1, in.sized());
  }

  void encode(ByteWriter out) {
    state.encode(out);
    out.u8(full ? 1 : 0).sized(lastKey);
  }
}
