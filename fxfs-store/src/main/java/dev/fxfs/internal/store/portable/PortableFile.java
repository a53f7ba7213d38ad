package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import java.util.List;

/** Finds the records of one file among portable ones. */
public record PortableFile(int part, long objectId) {
  /** The key of its {@link ObjectRecord}. */
  public byte[] recordKey() {
    return new PortableKey(part, new Key.Node(objectId), 0).encode();
  }

  /** The key of the unit that has this block. */
  public byte[] unitKey(long fileBlock) {
    return PortableKey.ofBlock(part, objectId, fileBlock).encode();
  }

  /** The extents in that unit's value. A device block is an index into the unit's stored blocks. */
  public List<Extent> extentsOf(long fileBlock, byte[] value) {
    return Chunks.decode(fileBlock / Chunks.CHUNK_BLOCKS, value);
  }
}
