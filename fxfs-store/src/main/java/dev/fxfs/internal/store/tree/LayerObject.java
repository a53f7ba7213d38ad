package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.LayerSource;
import dev.fxfs.internal.store.format.ObjectRecord;
import java.nio.ByteBuffer;
import java.util.Queue;

/** A layer file that is an object of a store. */
public final class LayerObject implements LayerSource {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final long id;
  private final long sizeBytes;
  private final RawFile file;
  private final Queue<Long> retired;

  /** The layer's id joins {@code retired} once it is replaced and no longer read. */
  public LayerObject(long id, long sizeBytes, RawFile file, Queue<Long> retired) {
    this.id = id;
    this.sizeBytes = sizeBytes;
    this.file = file;
    this.retired = retired;
  }

  /** Finds the layer with this id in {@code parent}. */
  public static LayerObject find(
      BlockDevice device, RecordSource parent, long id, Queue<Long> retired) {
    ObjectRecord record = parent.findObject(id);
    if (record == null) {
      throw FxfsException.corrupt("its object is missing");
    }
    RawFile file = new RawFile(device, parent.extentsOf(id));
    if (record.size() > file.endBytes()) {
      throw FxfsException.corrupt("it is longer than its extents");
    }
    return new LayerObject(id, record.size(), file, retired);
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
    file.read(offsetBytes - skip, blocks);
    blocks.get(skip, into);
  }

  @Override
  public void retire() {
    retired.add(id);
  }
}
