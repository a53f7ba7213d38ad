package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.LayerSource;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.tree.RawFile;
import dev.fxfs.internal.store.tree.RecordSource;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Reads a layer file through its surviving extent records. Missing blocks read as zeros. */
final class DamagedLayerSource implements LayerSource {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final long id;
  private final List<Extent> extents = new ArrayList<>();
  private final RawFile file;
  private final long sizeBytes;

  DamagedLayerSource(BlockDevice device, RecordSource parent, long id) {
    this.id = id;
    long deviceBlocks = device.sizeBytes() / BLOCK;
    parent
        .scan(chunkKey(0), chunkKey(Long.MAX_VALUE))
        .consume(item -> extents.addAll(Salvage.unlessCorrupt(() -> extentsOf(item))));
    extents.removeIf(
        extent ->
            extent.kind() != Extent.Kind.RAW
                || extent.end() > deviceBlocks
                || extent.deviceRange().end() > deviceBlocks);
    file = new RawFile(new RetryingDevice(device, true), extents);
    long stored = storedSize(parent);
    sizeBytes =
        stored > file.endBytes() - BLOCK && stored <= device.sizeBytes() ? stored : file.endBytes();
  }

  List<Extent> extents() {
    return extents;
  }

  @Override
  public long id() {
    return id;
  }

  @Override
  public long sizeBytes() {
    return sizeBytes;
  }

  @Override
  public void read(long offsetBytes, byte[] into) {
    int skip = (int) (offsetBytes % BLOCK);
    ByteBuffer blocks =
        ByteBuffer.allocate((int) BlockDevice.blocksFor((long) skip + into.length) * BLOCK);
    for (int at = 0; at < blocks.capacity(); at += BLOCK) {
      readBlock(offsetBytes - skip + at, blocks.slice(at, BLOCK));
    }
    blocks.get(skip, into);
  }

  @Override
  public void retire() {}

  private void readBlock(long offsetBytes, ByteBuffer block) {
    try {
      file.read(offsetBytes, block);
    } catch (FxfsException noExtent) {
      block.clear().put(new byte[BLOCK]);
    }
  }

  private byte[] chunkKey(long index) {
    return new Key.Chunk(id, Key.DATA_ATTRIBUTE, index).encode();
  }

  private static List<Extent> extentsOf(Item item) {
    return Chunks.decode(((Key.Chunk) Key.decode(item.key())).index(), item.value());
  }

  private long storedSize(RecordSource parent) {
    try {
      ObjectRecord record = parent.findObject(id);
      return record == null ? 0 : record.size();
    } catch (FxfsException badRecord) {
      return 0;
    }
  }
}
