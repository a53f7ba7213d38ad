package dev.fxfs.internal.store.build;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.lsm.LayerSink;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.tree.LayerObject;
import dev.fxfs.internal.store.tree.RawFile;
import dev.fxfs.internal.store.tree.StoredLayer;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Streams a layer file into free blocks. */
final class NewLayerFile implements LayerSink {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int BUFFER_BYTES = 256 * 1024;

  private final BlockDevice device;
  private final FreeSpace space;
  private final RawFile file;
  private final List<Extent> extents = new ArrayList<>();
  private final ByteBuffer buffer = ByteBuffer.allocate(BUFFER_BYTES);
  private long sizeBytes;

  NewLayerFile(BlockDevice device, FreeSpace space) {
    this.device = device;
    this.space = space;
    file = new RawFile(device, List.of());
  }

  @Override
  public void write(byte[] bytes, int offset, int length) {
    for (int done = 0; done < length; ) {
      int count = Math.min(length - done, buffer.remaining());
      buffer.put(bytes, offset + done, count);
      done += count;
      if (!buffer.hasRemaining()) {
        drain();
      }
    }
  }

  /** Writes the rest and verifies the whole file, since the old records are about to be freed. */
  void finish(long id) {
    drain();
    if (sizeBytes > 0) {
      ObjectRecord record =
          ObjectRecord.empty(ObjectKind.SYSTEM, Metadata.NONE).withSize(sizeBytes);
      Layer.open(
              new LayerObject(
                  id, () -> new StoredLayer(device, record, extents), new ArrayDeque<>()),
              new BlockCache(0))
          .verify(
              problem -> {
                throw problem.in("a new layer does not read back");
              });
    }
  }

  long sizeBytes() {
    return sizeBytes;
  }

  List<Extent> extents() {
    return extents;
  }

  private void drain() {
    int bytes = buffer.position();
    int blocks = (int) BlockDevice.blocksFor(bytes);
    Arrays.fill(buffer.array(), bytes, blocks * BLOCK, (byte) 0);
    List<Extent> taken = space.take(sizeBytes / BLOCK, blocks);
    taken.forEach(extent -> Runs.append(extents, extent));
    file.append(taken);
    file.write(sizeBytes, ByteBuffer.wrap(buffer.array(), 0, blocks * BLOCK));
    sizeBytes += bytes;
    buffer.clear();
  }
}
