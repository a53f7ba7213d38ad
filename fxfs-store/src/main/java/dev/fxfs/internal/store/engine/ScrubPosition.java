package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.tree.VolumeTrees;

/**
 * Where a scrub that reads a volume a part at a time goes on. It takes the volume first, and then
 * the snapshots from the newest on.
 *
 * @param epoch that of a snapshot, or the largest long for the volume itself
 * @param part the index of the tree among its {@link VolumeTrees}
 */
public record ScrubPosition(long epoch, int part, long objectId, long chunk) {
  public static final ScrubPosition START = new ScrubPosition(Long.MAX_VALUE, 0, 0, 0);

  public static ScrubPosition decode(ByteReader in) {
    return new ScrubPosition(in.u64(), in.count(VolumeTrees.MAX_TREES), in.varint(), in.varint());
  }

  public void encode(ByteWriter out) {
    out.u64(epoch).varint(part).varint(objectId).varint(chunk);
  }

  /** The first key to read. */
  byte[] key() {
    return (chunk == 0
            ? new Key.Node(objectId)
            : new Key.Chunk(objectId, Key.DATA_ATTRIBUTE, chunk))
        .encode();
  }
}
