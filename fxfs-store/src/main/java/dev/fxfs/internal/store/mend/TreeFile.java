package dev.fxfs.internal.store.mend;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.space.DataBlocks;
import dev.fxfs.internal.store.tree.Tree;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A file in a tree of this file system. The caller has locked it, or holds its snapshot. */
final class TreeFile implements StoredFile {
  private final Tree tree;
  private final long objectId;
  private final DataBlocks device;
  private long chunk = -1;
  private List<Extent> extents = List.of();

  TreeFile(Tree tree, long objectId, DataBlocks device) {
    this.tree = tree;
    this.objectId = objectId;
    this.device = device;
  }

  @Override
  public @Nullable ObjectRecord record() {
    return ObjectRecord.find(tree.get(new Key.Node(objectId).encode()));
  }

  @Override
  public List<Extent> extentsAround(long fileBlock) {
    long index = fileBlock / Chunks.CHUNK_BLOCKS;
    if (index != chunk) {
      byte[] value = tree.get(new Key.Chunk(objectId, Key.DATA_ATTRIBUTE, index).encode());
      extents = value == null ? List.of() : Chunks.decode(index, value);
      chunk = index;
    }
    return extents;
  }

  @Override
  public byte[] read(Extent block) {
    ByteBuffer bytes = ByteBuffer.allocate(BlockDevice.BLOCK_BYTES);
    device.read(block, bytes);
    return bytes.array();
  }
}
