package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Runs;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;

/**
 * The journal or a layer: an object whose contents carry their own checksums, and whose extents are
 * kept in memory so that reading it needs no tree. One thread changes the extents; any may do I/O.
 */
public final class RawFile {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final BlockDevice device;
  private final ConcurrentSkipListMap<Long, Extent> extents = new ConcurrentSkipListMap<>();
  private volatile long endBytes;

  public RawFile(BlockDevice device, List<Extent> initial) {
    this.device = device;
    append(initial);
  }

  /** Adds extents at the end, in place of any that start at or after the first of them. */
  public void append(List<Extent> more) {
    for (Extent extent : more) {
      if (extent.kind() != Extent.Kind.RAW
          || extent.deviceRange().end() > device.sizeBytes() / BLOCK) {
        throw FxfsException.corrupt("a metadata file has an impossible extent: " + extent);
      }
      extents.tailMap(extent.start()).clear();
      Map.Entry<Long, Extent> last = extents.lastEntry();
      if (last != null && last.getValue().end() > extent.start()) {
        extents.put(last.getKey(), last.getValue().slice(last.getKey(), extent.start()));
      }
      extents.put(extent.start(), extent);
      endBytes = extent.end() * BLOCK;
    }
  }

  /** Forgets the blocks below {@code block}. */
  public void dropBefore(long block) {
    Map.Entry<Long, Extent> around = extents.lowerEntry(block);
    if (around != null && around.getValue().end() > block) {
      extents.put(block, around.getValue().slice(block, around.getValue().end()));
    }
    extents.headMap(block).clear();
  }

  /** Where the blocks from {@code block} on lie on the device. */
  public List<BlockRange> rangesFrom(long block) {
    return Runs.within(List.copyOf(extents.values()), block, Long.MAX_VALUE).stream()
        .map(Extent::deviceRange)
        .toList();
  }

  public long startBlock() {
    return extents.isEmpty() ? 0 : extents.firstKey();
  }

  public long endBytes() {
    return endBytes;
  }

  /** Fills the rest of {@code into}, which is whole blocks. */
  public void read(long offsetBytes, ByteBuffer into) {
    transfer(offsetBytes, into, false);
  }

  byte[] readBlock(long block) {
    byte[] bytes = new byte[BLOCK];
    read(block * BLOCK, ByteBuffer.wrap(bytes));
    return bytes;
  }

  long deviceBlockOf(long block) {
    Extent extent = extentOf(block);
    return extent.deviceBlock() + block - extent.start();
  }

  /** Writes the rest of {@code from}, which is whole blocks. */
  public void write(long offsetBytes, ByteBuffer from) {
    transfer(offsetBytes, from, true);
  }

  private Extent extentOf(long block) {
    Map.Entry<Long, Extent> entry = extents.floorEntry(block);
    if (entry == null || entry.getValue().end() <= block) {
      throw FxfsException.corrupt("a metadata file has no block at offset " + block * BLOCK);
    }
    return entry.getValue();
  }

  private void transfer(long offsetBytes, ByteBuffer buffer, boolean write) {
    long block = offsetBytes / BLOCK;
    while (buffer.hasRemaining()) {
      Extent extent = extentOf(block);
      int bytes = (int) Math.min(buffer.remaining(), (extent.end() - block) * BLOCK);
      long at = (extent.deviceBlock() + block - extent.start()) * BLOCK;
      ByteBuffer part = buffer.slice(buffer.position(), bytes);
      if (write) {
        device.write(at, part);
      } else {
        device.read(at, part);
      }
      buffer.position(buffer.position() + bytes);
      block += bytes / BLOCK;
    }
  }
}
