package dev.fxfs.internal.shared;

import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The blocks of a file system without object storage. A block's value is its contents. */
record ClusterBlocks(KvRecords records) implements BlockValues {
  @Override
  public @Nullable ByteBuffer get(byte[] key) {
    return records.bytes(key);
  }

  @Override
  public void put(KvInode node, long firstIndex, List<byte[]> blocks, int newBytes) {
    for (int i = 0; i < blocks.size(); i++) {
      records.put(KeyKind.BLOCK.key(node.id(), firstIndex + i), blocks.get(i));
    }
  }

  @Override
  public void delete(List<byte[]> keys) {
    keys.forEach(records::delete);
  }
}
