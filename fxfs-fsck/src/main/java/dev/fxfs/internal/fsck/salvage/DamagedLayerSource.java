package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.LayerSource;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.tree.LayerObject;
import dev.fxfs.internal.store.tree.LayerParity;
import dev.fxfs.internal.store.tree.RawFile;
import dev.fxfs.internal.store.tree.RecordSource;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Reads a layer file through its surviving extent records. Missing blocks read as zeros. */
final class DamagedLayerSource implements LayerSource {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final BlockDevice device;
  private final RecordSource parent;
  private final long id;
  private final List<Extent> extents = new ArrayList<>();
  private final RawFile file;
  private final long sizeBytes;

  DamagedLayerSource(BlockDevice device, RecordSource parent, long id) {
    this.device = device;
    this.parent = parent;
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
    ObjectRecord record = storedRecord(parent);
    boolean plausible =
        record != null
            && record.size() <= device.sizeBytes()
            && (record.size() > file.endBytes() - BLOCK || LayerParity.of(record, extents) != null);
    sizeBytes = record != null && plausible ? record.size() : file.endBytes();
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

  /** Uses the layer's parity, if its records are whole enough to find that. */
  @Override
  public <T> T read(long offsetBytes, int length, Function<byte[], T> decode) {
    return LayerObject.find(device, parent, id, new ArrayDeque<>())
        .read(offsetBytes, length, decode);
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

  private @Nullable ObjectRecord storedRecord(RecordSource parent) {
    try {
      return parent.findObject(id);
    } catch (FxfsException badRecord) {
      return null;
    }
  }
}
